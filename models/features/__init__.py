"""Features: from cleaned windows to vectors."""
