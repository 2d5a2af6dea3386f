"""What the page calls each rating and value."""

_TITLES = {
    "isa": "ISA (1–5)",
    "tlx_raw": "Raw TLX (0–100)",
    # Those of the built-in multitask and the OpenMATB plugin. A distance of 1 is half the area.
    "tracking_error": "Mean tracking error (half-widths)",
    "tracking_rms": "RMS tracking error (half-widths)",
    "on_target": "Share of time on target",
    "manual_seconds": "Manual tracking (s)",
    "reaction_time": "Reaction time (s)",
    "hits": "Hits a block",
    "misses": "Misses a block",
    "false_alarms": "False alarms a block",
    "isa_missed": "Missed ISA questions a block",
    "tank_rms": "RMS tank error",
}
_UNITS = ("ms", "s", "min", "hz", "bpm", "mm", "cm", "px", "deg")


def value_title(name: str, *, is_rating: bool, is_users: bool) -> str:
    """A user's own value keeps its name, with its unit in brackets if the name ends in one."""
    if name in _TITLES and (is_rating or not is_users):
        return _TITLES[name]
    if is_rating:
        return f"TLX {name.removeprefix('tlx_')} (0–100)"
    stem, _, unit = name.rpartition("_")
    return f"{stem} ({unit})" if stem and unit in _UNITS else name
