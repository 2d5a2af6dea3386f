"""The running service.

The public interface is listed in `__init__.pyi`. Each name loads on first use.
"""

import lazy_loader

from monitor.name_clashes import check_package_names, explaining_clashes

check_package_names()
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = explaining_clashes(_load)
