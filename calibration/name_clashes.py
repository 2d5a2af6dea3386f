"""Tells a user whose own file or folder is imported in place of our package `models`."""

from importlib.util import find_spec
from pathlib import Path


def check_models_is_ours() -> None:
    """`monitor` has a check of its own, since shared code could be hidden in the same way."""
    spec = find_spec("models")
    if spec is None or spec.origin is None:
        return
    found = Path(spec.origin).resolve()
    found = found.parent if spec.submodule_search_locations else found
    if found != Path(__file__).resolve().parents[1] / "models":
        raise ImportError(
            f"{found} hides the package 'models' of eeg-workload-monitor. "
            f"Rename it, to my_{found.name} for instance, and change your imports of it."
        )
