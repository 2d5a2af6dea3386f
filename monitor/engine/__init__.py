"""The service's main loop: samples, markers and commands in, messages out."""
