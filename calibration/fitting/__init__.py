"""A manifest's recordings as examples to fit on, and ways to hold some out."""
