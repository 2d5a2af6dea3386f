"""An evaluation as self-contained HTML."""
