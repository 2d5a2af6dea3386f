"""How well a recipe does on recordings that it was not fitted to."""
