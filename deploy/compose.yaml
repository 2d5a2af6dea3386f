# A shared broker and the dashboard of all operators. docs/deployment.md has the steps.
name: workload

x-workload: &workload
  image: eeg-workload-monitor
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  depends_on: [mosquitto]
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports:
      - "127.0.0.1:1883:1883" # not encrypted, so for this machine only
      - "${TLS_ADDRESS:-127.0.0.1}:8883:8883" # once conf.d/tls.conf exists
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - broker-data:/mosquitto/data

  dashboard:
    <<: *workload
    command: [dashboard, --mqtt, "mqtt://mosquitto:1883", --http, "0.0.0.0:8765"]
    ports: ["127.0.0.1:8765:8765"]
    environment:
      WORKLOAD_MQTT_USERNAME: dashboard
      WORKLOAD_MQTT_PASSWORD: ${DASHBOARD_PASSWORD:?put it in deploy/.env}
      WORKLOAD_HTTP_TOKEN: ${DASHBOARD_TOKEN:?put it in deploy/.env}

  # A simulated operator, to see that it all works: docker compose --profile demo up
  demo:
    <<: *workload
    profiles: [demo]
    command: [demo, --operator, demo, --mqtt, "mqtt://mosquitto:1883"]
    environment:
      WORKLOAD_MQTT_USERNAME: demo
      WORKLOAD_MQTT_PASSWORD: ${DEMO_PASSWORD:-}

volumes:
  broker-data:
