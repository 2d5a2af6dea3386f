"""A calibration session: its protocol, its trials and its store on disk."""
