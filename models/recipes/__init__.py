"""The built-in recipes, and reading recipes from TOML."""

from models.recipes.loading import BUILT_IN, built_in_recipe, change_recipe, parse_recipe

__all__ = ["BUILT_IN", "built_in_recipe", "change_recipe", "parse_recipe"]
