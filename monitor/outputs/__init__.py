"""Where messages go: LSL, MQTT, the terminal and the recorder."""
