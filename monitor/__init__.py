"""The running service.

The public interface is listed in `__init__.pyi`. Each name loads on first use.
"""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import lazy_loader


def _name_clash(package: str) -> str | None:
    """What to tell a user whose own file or folder is imported in place of our package."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return None
    found = Path(spec.origin).resolve()
    found = found.parent if spec.submodule_search_locations else found
    if found == Path(__file__).resolve().parents[1] / package:
        return None
    return (
        f"{found} hides the package '{package}' of eeg-workload-monitor. "
        f"Rename it, to my_{found.name} for instance, and change your imports of it."
    )


def _is_the_command() -> bool:
    program = Path(sys.argv[0]).name if sys.argv else ""
    return program in ("workload", "workload.exe") or (
        program == "-m" and __name__ in sys.orig_argv
    )


def _check_names() -> None:
    of_models, of_calibration = _name_clash("models"), _name_clash("calibration")
    if (of_models or of_calibration) and _is_the_command():
        print(f"Error: {of_models or of_calibration}", file=sys.stderr)
        sys.exit(2)
    if of_models:
        raise ImportError(of_models)
    if of_calibration:  # no error yet: the automation policy works without that package
        warnings.warn(of_calibration, stacklevel=3)


def __getattr__(name: str) -> object:
    try:
        return _load(name)
    except ImportError:
        if clash := _name_clash("calibration"):
            raise ImportError(clash) from None
        raise


_check_names()
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
