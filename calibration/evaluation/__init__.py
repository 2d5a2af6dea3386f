"""How well a recipe does on recordings that it was not fitted to."""

import lazy_loader

# Public at this path too, with the aliases that its signature names.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={"cross_validation": ["evaluate", "ManifestLike", "Progress", "RecipeLike"]},
)
