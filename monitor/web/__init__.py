"""The pages people see: the live dashboard and the guided calibration session."""
