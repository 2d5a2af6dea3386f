"""One module for each command that runs until it is stopped. Each puts its parts together."""
