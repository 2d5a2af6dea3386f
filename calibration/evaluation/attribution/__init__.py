"""What a model's output is made of: its voting parts, its rivals and its scalp patterns."""
