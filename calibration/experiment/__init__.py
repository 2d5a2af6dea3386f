"""What is planned: a study's design, the aid, and the multitask."""
