"""Electrode names: one spelling for each, and where it sits on the head."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache

from models.errors import WorkloadError, check_is_list

EPOC_CHANNELS = (
    "AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4",
)  # fmt: skip

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_TYPE_PREFIX = re.compile(r"^EEG[\s._:-]*")
_REFERENCE_SUFFIX = re.compile(r"[\s_:-]+(REF|LE|AVG?|AR|CAR|A1|A2|M1|M2|A1A2)$")
_EAR_SITES = {"A1", "A2", "M1", "M2"}
# The 10-05 system: a row from nose to neck, then "z" or a number, with "h" for half steps.
_ROWS = (
    "N", "NFp", "Fp", "AFp", "AF", "AFF", "F", "FFC", "FFT", "FC", "FT", "FCC", "FTT", "C", "T",
    "CCP", "TTP", "CP", "TP", "CPP", "TPP", "P", "PPO", "PO", "POO", "O", "OI", "I",
)  # fmt: skip
_ROW_SPELLING = {row.upper(): row for row in _ROWS}
_SITE = re.compile(r"^([A-Z]+?)(Z|(?:10|[1-9])H?)$")

REGIONS = {
    "frontal": ("N", "NFp", "Fp", "AFp", "AF", "AFF", "F", "FFC", "FFT", "FC"),
    "central": ("FCC", "C", "CCP", "CP"),
    "temporal": ("FT", "FTT", "T", "TTP", "TP"),
    "parietal": ("CPP", "TPP", "P", "PPO"),
    "occipital": ("PO", "POO", "O", "OI", "I"),
}


def standard_name(label: str) -> str | None:
    """The 10-05 name that a label means (`EEG T3-Ref` is T7), or None if it names no electrode."""
    name = _TYPE_PREFIX.sub("", label.strip().upper()).rstrip(". ")
    name, n_references = _REFERENCE_SUFFIX.subn("", name)
    if name in _EAR_SITES:
        return None if n_references else name  # A2-A1 holds no scalp signal
    match = _SITE.match(_OLD_NAMES.get(name, name))
    if match is None or match[1] not in _ROW_SPELLING:
        return None
    return _ROW_SPELLING[match[1]] + match[2].lower()


def without_common_reference(labels: Sequence[str]) -> list[str]:
    """Strip a reference that the labels share: `P3-Pz` becomes `P3`. Bipolar labels stay."""
    halves = [label.rpartition("-") for label in labels]
    references = Counter(
        standard_name(second)
        for first, _, second in halves
        if standard_name(first) and standard_name(second) and not standard_name(f"{first}-{second}")
    )
    reference, count = references.most_common(1)[0] if references else (None, 0)
    if count < 3 or count < 0.8 * references.total():
        return list(labels)
    return [
        first if first and standard_name(second) == reference else label
        for label, (first, _, second) in zip(labels, halves, strict=True)
    ]


def prefix_before_site(label: str) -> str:
    """What a recorder put before an electrode's name, as in `BrainVision RDA_Fz`; or empty."""
    match = re.fullmatch(r"(.+[\s_:./-])(\w+)", label.strip())
    if not match or standard_name(label) or standard_name(match[1][:-1]):
        return ""
    return match[1] if standard_name(match[2]) else ""


def channel_key(label: str) -> str:
    """A key that is equal for any two labels of the same electrode."""
    return (standard_name(label) or label.strip()).casefold()


def check_channel_names(ch_names: Sequence[str]) -> None:
    check_is_list("ch_names", ch_names)
    are_names = isinstance(ch_names, Collection) and all(isinstance(n, str) for n in ch_names)
    if not are_names or not len(ch_names):
        raise WorkloadError(
            f"ch_names is {ch_names!r}. Give a list with a name for each channel, such as "
            "['Fz', 'Pz']."
        )


def find_channels(wanted: Sequence[str], available: Sequence[str]) -> list[int]:
    """The row of each wanted channel among those available, whatever their order or spelling."""
    wanted = without_common_reference(wanted)
    keys = [channel_key(label) for label in without_common_reference(available)]
    # An earlier release kept a recorder's prefix in the names that it stored.
    if len(prefixes := set(map(prefix_before_site, wanted))) == 1:
        bare = [name.removeprefix(*prefixes) for name in wanted]
        wanted = wanted if channel_key(wanted[0]) in keys else bare
    missing = [name for name in wanted if channel_key(name) not in keys]
    if missing:
        raise WorkloadError(
            f"The model needs channels that the source lacks: {', '.join(missing)}. The source "
            f"has {', '.join(available)}. Use the headset the model was trained on, name unnamed "
            "channels with --montage, or calibrate again with this one."
        )
    doubled = [name for name in wanted if keys.count(channel_key(name)) > 1]
    if doubled:
        raise WorkloadError(
            f"The source has more than one channel for {', '.join(doubled)}. "
            "Give each its own name with --montage."
        )
    return [keys.index(channel_key(name)) for name in wanted]


def region_of(label: str) -> str | None:
    match = _SITE.match((standard_name(label) or "").upper())
    row = _ROW_SPELLING.get(match[1]) if match else None
    return next((region for region, rows in REGIONS.items() if row in rows), None)


def head_position(label: str) -> tuple[float, float] | None:
    """(x to the right ear, y to the nose) seen from above; the Fpz-T7-Oz ring has radius 0.8."""
    name = standard_name(label) or ""
    return _head_positions().get(
        {"M1": "TP9", "M2": "TP10", "A1": "T9", "A2": "T10"}.get(name, name)
    )


@cache
def _head_positions() -> dict[str, tuple[float, float]]:
    from mne.channels import make_standard_montage  # slow to import, and seldom needed

    positions = {}
    for name, (x, y, z) in (
        make_standard_montage("spherical_1005").get_positions()["ch_pos"].items()
    ):
        radius = math.atan2(math.hypot(x, y), z) / (math.pi / 2)
        angle = math.atan2(y, x)
        positions[name] = (radius * math.cos(angle), radius * math.sin(angle))
    return positions
