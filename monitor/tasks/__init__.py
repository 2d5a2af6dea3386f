"""What a participant does on screen: the calibration's tasks and the multitask."""
