"""The standard EEG measures of workload, which need no model. docs/measures.md defines them."""

import lazy_loader

# Each name loads on first use, so that a table's columns and units need no SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
