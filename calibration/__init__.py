"""Recordings in, a model and its report out.

The public interface is listed in `__init__.pyi`. Each name loads on first use.
"""

import lazy_loader

from calibration.name_clashes import check_models_is_ours

check_models_is_ours()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
