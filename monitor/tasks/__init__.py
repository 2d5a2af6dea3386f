"""What a person does on a page: the calibration, the multitask and the check-up."""
