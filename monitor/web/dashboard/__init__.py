"""The dashboard: its routes, and what it remembers of each operator."""
