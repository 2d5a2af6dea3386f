"""What the page calls each rating and value."""

from collections.abc import Collection

from calibration.recording.markers import TLX_SCALES

_RATINGS = {
    "isa": "ISA (1–5)",
    "isa_missed": "Missed ISA questions a block",
    "tlx_raw": "Raw TLX (0–100)",
    **{name: f"TLX {name.removeprefix('tlx_')} (0–100)" for name in TLX_SCALES},
}
# Those of the built-in multitask and the OpenMATB plugin. A distance of 1 is half the area's width.
_MULTITASK = {
    "tracking_error": "Tracking error (half-widths)",
    "tracking_rms": "RMS tracking error (half-widths)",
    "on_target": "Share of time on target",
    "manual_seconds": "Manual tracking (s)",
    "reaction_time": "Reaction time (s)",
    "hits": "Hits a block",
    "misses": "Misses a block",
    "false_alarms": "False alarms a block",
    "tank_rms": "RMS tank error",
}
_UNITS = ("ms", "s", "min", "hz", "bpm", "mm", "cm", "px", "deg")


def value_title(name: str, all_names: Collection[str]) -> str:
    """A lab's own value keeps its name, with its unit in brackets if the name ends in one."""
    # Another task's reaction_time may be in any unit.
    is_multitask = "manual_seconds" in all_names
    stem, _, unit = name.rpartition("_")
    own = f"{stem} ({unit})" if stem and unit in _UNITS else name
    return (_RATINGS | _MULTITASK if is_multitask else _RATINGS).get(name, own)
