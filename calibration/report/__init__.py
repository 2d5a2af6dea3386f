"""Results as self-contained HTML."""

import lazy_loader

# Public at this path too.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"evaluation": ["write_report"]}
)
