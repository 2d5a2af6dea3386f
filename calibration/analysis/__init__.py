"""A study's recordings in; its tables and its report out."""
