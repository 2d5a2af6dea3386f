"""Tells a user whose own file or folder is imported in place of one of our packages."""

import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path


def check_package_names() -> None:
    of_models, of_calibration = _name_clash("models"), _name_clash("calibration")
    if (of_models or of_calibration) and _is_the_command():
        print(f"Error: {of_models or of_calibration}", file=sys.stderr)
        sys.exit(2)
    if of_models:
        raise ImportError(of_models)
    if of_calibration:  # no error yet: the automation policy works without that package
        warnings.warn(of_calibration, stacklevel=3)


def explaining_clashes(load: Callable[[str], object]) -> Callable[[str], object]:
    def load_or_explain(name: str) -> object:
        try:
            return load(name)
        except ImportError:
            if clash := _name_clash("calibration"):
                raise ImportError(clash) from None
            raise

    return load_or_explain


def _name_clash(package: str) -> str | None:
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
        program == "-m" and "monitor" in sys.orig_argv
    )
