"""Text exports and plain tables."""
