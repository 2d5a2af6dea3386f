"""Connecting to an MQTT broker, and running one."""
