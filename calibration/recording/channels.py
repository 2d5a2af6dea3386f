"""Which channels of a file or a stream are EEG, and what they are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from calibration.recording.limits import MAX_EEG_CHANNELS, MAX_SIGNALS
from models.channels import (
    EPOC_CHANNELS,
    channel_key,
    prefix_before_site,
    standard_name,
    without_common_reference,
)
from models.errors import WorkloadError

SKIP = "-"  # in a montage: leave this channel out
SKIP_REST = "..."  # at a montage's end: leave all further channels out

# Headsets and caps that MNE does not list, in the order of their amplifier's inputs.
_CAPS = {
    "epoc": " ".join(EPOC_CHANNELS),
    "insight": "AF3 T7 Pz T8 AF4",
    "muse": "TP9 AF7 AF8 TP10",
    "unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "crown": "CP3 C3 F5 PO3 PO4 F6 C4 CP4",
    "ultracortex8": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "ultracortex16": "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4",
    "waveguard64": (
        "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 M1 T7 C3 Cz C4 T8 M2 CP5 CP1 CP2 CP6 P7 P3 Pz "
        "P4 P8 POz O1 O2 EOG AF7 AF3 AF4 AF8 F5 F1 F2 F6 FC3 FCz FC4 C5 C1 C2 C6 CP3 CP4 P5 P1 P2 "
        "P6 PO5 PO3 PO4 PO6 FT7 FT8 TP7 TP8 PO7 PO8 Oz"
    ),
}
_OTHER_SIGNALS = (
    "[hv]?eog|ecg|ekg|emg|gsr|eda|ppg|resp|temp|spo2|pleth|pulse|aux|bip|acc|gyr|mag|stim|trig|"
    "mark|event|status|counter|time|batt|imped|quality|analog|digital|audio|photo|annotation|"
    "delta|theta|alpha|beta|gamma|power|psd|fft|motion|orient|quat|contact|rssi"
)
_OTHER_TYPE = re.compile(
    rf"{_OTHER_SIGNALS}|grad|meg|nirs|misc|bio|trg|syst|chpi|ias|gaze|pupil|mocap", re.IGNORECASE
)
_OTHER_LABEL = re.compile(
    rf"{_OTHER_SIGNALS}|interpolat|sample|index|packet|package|label|class|condition|epoch|"
    r"not used|other|unnamed|validation|elapsed|^(cq|eq|pow|pm|mot|mc|fe)[._]|raw_?cq|"
    r"attention|meditation|mellow|concentration|blink|headband|poor_?signal|offset|sequence|"
    r"^hsi|^[agm]_?[xyz]$|^(roll|pitch|yaw|q[0-3]|cnt|seq|frame)$|"
    r"^(exg?|erg|sti)[ _-]?\d+$|^[am][12]-[am][12]$|"
    r"^(t|n|id|x|y|z|ms|sec|seconds|sync|trg|cms|drl|gnd|ref|plet|hr|date|trial|run|level|"
    r"subject|person|target|[xyz]_dir)$",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"^(ch|chan|channel|eeg|e|exg channel|electrode)?[ ._#-]*\d*$", re.I)
_SPACER = re.compile(r"[-_.]+\d*")  # an empty trace that parts groups of channels on a screen
_BANK = re.compile(r"^(?:1-)?([A-H]\d{1,2})$")
_OTHER_UNIT = re.compile(
    r"m?g|m/s.*|(deg(rees?)?|°|rad(ians?)?)(/s(ec)?|[ _]?c)?|dps|%|percent|db|bpm|hz|m?s|seconds|"
    r"[km]?(ohms?|Ω)|[uµ]s|(micro)?siemens|[uµ]t|celsius|.*v(\^?2|²)(/hz)?",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(eeg\.)?(counter|(sample|packet|package)[ _]?(counter|index|num(ber)?)|adc_sequence)", re.I
)
_FILLED_FLAG = re.compile(r"(eeg\.)?interpolated?", re.IGNORECASE)
_TRIGGER = re.compile(
    r"(eeg\.)?(status|trig(ger)?s?|trg|sti|stim(ulus)?|events?|markers?( channel)?|"
    r"marker[ _]?(hardware|value( ?int)?)|hardware[ _]?marker|"
    r"trigger[ _]?stream|device[ _]?trigger|ste[ _]?trigger[ _]?in|digital[ _]?i/?os?)[ _]?\d*",
    re.IGNORECASE,
)
# g.tec's Unicorn sends these, in this order, with no labels.
UNICORN_LABELS = (
    *_CAPS["unicorn"].split(),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery", "Counter", "Validation"),
)
_MOST_LISTED = 16  # of the channels left out, before those of one family are counted instead


@dataclass(frozen=True)
class Channels:
    """What the rows of a file or a stream hold.

    Attributes
    ----------
    rows : list of int
        Those that are EEG.
    names : tuple of str
        The name of each of those.
    notes : tuple of str
        Sentences that name what was left out, or assumed.
    counter : int or None
        The row in which the device counts its samples.
    filled_flag : int or None
        The row that is not zero for each sample that the device lost and made up.
    triggers : dict of int to str
        The rows that hold event codes, and what each is called.
    """

    rows: list[int]
    names: tuple[str, ...]
    notes: tuple[str, ...]
    counter: int | None
    filled_flag: int | None
    triggers: dict[int, str]


def choose_channels(
    labels: Sequence[str],
    types: Sequence[str | None] | None = None,
    units: Sequence[str | None] | None = None,
    montage: str | None = None,
    *,
    stream_name: str = "",
    stream_type: str = "",
    used: Sequence[int] = (),
) -> Channels:
    """Decide which channels are EEG, for every file and every live stream.

    Channels named after electrodes are the EEG. Where most are only numbered, every channel is
    EEG unless its label, its type or its unit says otherwise.

    Parameters
    ----------
    labels, types, units : sequence of str
        One for each channel; blank where the file or the stream does not say.
    montage : str, optional
        The user's names for the channels, as in `ReadOptions`.
    stream_name, stream_type : str
        Of an LSL stream, live or in an XDF file. They can tell the device.
    used : sequence of int
        Rows that the caller reads for another purpose, and that the notes need not name.
    """
    labels, notes = [label.strip() for label in labels], []
    if is_unicorn(labels, stream_name, stream_type):
        labels = list(UNICORN_LABELS)
        assumed = (
            "The channels have no labels, and are read as a Unicorn's. --montage renames them."
        )
        notes = [] if montage else [assumed]
    if prefix := _recorders_prefix(labels):
        labels = [label.removeprefix(prefix) for label in labels]
        notes.append(f"The channels' names are read without their prefix {prefix!r}.")
    rows, names = pick_eeg(labels, types, montage, units)
    if any(map(_is_bipolar, names)):
        notes.append(
            "The channels are bipolar, so measures that need an electrode's position are missing."
        )
    others = {row: label for row, label in enumerate(labels) if row not in rows}
    counter = next((row for row, label in others.items() if is_counter(label)), None)
    flag = next((row for row, label in others.items() if _FILLED_FLAG.fullmatch(label)), None)
    kinds = [kind or "" for kind in types or [""] * len(labels)]
    triggers = {
        row: label or kinds[row]
        for row, label in others.items()
        if is_trigger(label) or is_trigger(kinds[row])
    }
    left_out = [
        label or f"channel {row + 1}"
        for row, label in others.items()
        if row not in (*used, counter, flag, *triggers)
    ]
    if left_out:
        notes.append(f"Not read as EEG: {_listing(left_out)}.")
    return Channels(rows, names, tuple(notes), counter, flag, triggers)


def is_counter(label: str) -> bool:
    """Whether a channel of this name counts the samples."""
    return _COUNTER.fullmatch(label.strip()) is not None


def is_trigger(label: str) -> bool:
    """Whether a channel of this name holds event codes."""
    return _TRIGGER.fullmatch(label.strip()) is not None


def is_unicorn(labels: list[str], name: str, kind: str) -> bool:
    """Whether an LSL stream with these labels, this name and this type is a Unicorn's."""
    unnamed = len(labels) == len(UNICORN_LABELS) and all(map(_NUMBERED.match, labels))
    return unnamed and (kind.casefold() == "data" or bool(re.search(r"(?i)^UN-|unicorn", name)))


def _recorders_prefix(labels: list[str]) -> str:
    """The one prefix that hides all electrodes' names, unless it says that they are not EEG."""
    prefixes = Counter(filter(None, map(prefix_before_site, labels)))
    fitting = [prefix for prefix in prefixes if not _OTHER_LABEL.search(prefix)]
    n_named = sum(bool(standard_name(label)) for label in labels)
    # Two prefixes are two heads, or two kinds of signal.
    return fitting[0] if len(fitting) == 1 and prefixes[fitting[0]] > max(n_named, 1) else ""


def _is_bipolar(label: str) -> bool:
    first, _, second = label.partition("-")
    return bool(standard_name(first) and standard_name(second)) and not standard_name(label)


def _listing(labels: list[str]) -> str:
    """The labels between commas, with a large family such as CQ.AF3, CQ.F7... as `CQ.* (14)`."""
    families = [re.sub(r"(?<=[._]).+", "*", label, count=1) for label in labels]
    sizes = Counter(families if len(labels) > _MOST_LISTED else ())
    items = [
        f"{family} ({sizes[family]})" if sizes[family] > 3 else label
        for label, family in zip(labels, families, strict=True)
    ]
    return ", ".join(dict.fromkeys(items))


def pick_eeg(
    labels: Sequence[str],
    types: Sequence[str | None] | None = None,
    montage: str | None = None,
    units: Sequence[str | None] | None = None,
) -> tuple[list[int], tuple[str, ...]]:
    """Only the rows that hold EEG, and their names. `choose_channels` also says what is left."""
    if len(labels) > MAX_SIGNALS:
        raise WorkloadError(
            f"There are {len(labels)} channels, and the limit is {MAX_SIGNALS}. "
            "In a table, each row must be a sample and each column a channel."
        )
    labels = without_common_reference([label.strip() for label in labels])
    rows, named = _eeg_rows(labels, types, units)
    names = [_name(labels[row], row, named) for row in rows]
    if montage is not None and not (named and _cap(montage.strip())):
        rows, names = _apply_montage(montage, rows, len(labels))
    if not rows:
        shown = ", ".join(labels[:20]) + (", ..." if len(labels) > 20 else "")
        raise WorkloadError(
            f"There are no EEG channels among: {shown or 'none at all'}. Record or export raw "
            "EEG, or name every channel with --montage."
        )
    if len(rows) > MAX_EEG_CHANNELS:
        raise WorkloadError(
            f"There are {len(rows)} EEG channels, and the limit is {MAX_EEG_CHANNELS}. "
            "Leave some out with --montage. In a table, each column must be a channel."
        )
    return rows, tuple(names)


def _eeg_rows(
    labels: list[str], types: Sequence[str | None] | None, units: Sequence[str | None] | None
) -> tuple[list[int], bool]:
    """The EEG rows, and whether their labels name electrodes."""
    kinds = [(kind or "").strip() for kind in types] if types else [""] * len(labels)
    if all(kind.casefold() in ("misc", "") for kind in kinds):
        kinds = [""] * len(labels)  # converters write "misc" when they were not told
    rows = [row for row, kind in enumerate(kinds) if not _OTHER_TYPE.search(kind)]
    if units:
        rows = [row for row in rows if not _OTHER_UNIT.fullmatch((units[row] or "").strip())]

    # BioSemi's A1..H32 are sockets, though A1, C3 and F7 among them look like electrodes.
    banks = {row: match[1] for row in rows if (match := _BANK.match(labels[row]))}
    if {"A3", "A4"} <= set(banks.values()):
        return list(banks), False

    electrodes = [row for row in rows if standard_name(labels[row])]
    others = [
        row
        for row in rows
        if not standard_name(labels[row])
        and not _SPACER.fullmatch(labels[row])
        and not _OTHER_LABEL.search(re.sub(r"(?i)^EEG[ ._]+(?=\D)", "", labels[row]))
    ]
    numbered = [row for row in others if labels[row] and _NUMBERED.match(labels[row])]
    if electrodes and len(electrodes) >= len(numbered):
        return electrodes, True
    if sum(_is_bipolar(labels[row]) for row in others) > len(numbered):
        # A clinical montage may show one derivation in two of its chains.
        firsts = {labels[row].casefold(): row for row in reversed(others)}
        return sorted(row for label, row in firsts.items() if not _NUMBERED.match(label)), False
    return sorted(electrodes + (numbered or others)), False


def _name(label: str, row: int, named: bool) -> str:
    if named or not _BANK.match(label):
        return standard_name(label) or label or f"Ch{row + 1}"
    return label


def _cap(name: str) -> list[str] | None:
    key = name.casefold()
    if key in _CAPS:
        return _CAPS[key].split()
    if len(name) < 6 or "," in name or standard_name(name):
        return None
    from mne.channels import get_builtin_montages, make_standard_montage

    builtin = {cap.casefold(): cap for cap in get_builtin_montages()}
    # These list every position there is, in an order that no amplifier uses.
    if key not in builtin or key.startswith(("standard_", "spherical_", "colin", "fsaverage")):
        return None
    return list(make_standard_montage(builtin[key]).ch_names)


def _apply_montage(montage: str, rows: list[int], n_labels: int) -> tuple[list[int], list[str]]:
    items = [item.strip() for item in re.split(r"[,;]", montage.strip().rstrip(",;"))]
    skip_rest = items[-1] == SKIP_REST
    items = items[:-1] if skip_rest else items
    cap = _cap(items[0]) if items else None
    names = [*cap, *items[1:]] if cap else items
    if len(names) == 1 and len(rows) > 1 and not standard_name(names[0]):
        raise WorkloadError(
            f"There is no cap called {montage!r}. Give --montage one of biosemi16, biosemi32, "
            f"biosemi64, {', '.join(_CAPS)}, or the channels' names between commas."
        )
    if skip_rest:
        names += [SKIP] * (len(rows) - len(names))
    if len(names) == n_labels:
        rows = list(range(n_labels))
    if len(names) != len(rows):
        raise WorkloadError(
            f"--montage names {len(names)} channels, but there are {len(rows)} EEG channels "
            f"among {n_labels} in all. Give one name for each, {SKIP} for one to leave out, or "
            f"end with ,{SKIP_REST} to leave out the rest."
        )
    kept = {
        row: standard_name(name) or name
        for row, name in zip(rows, names, strict=True)
        if standard_name(name) or not (name in (SKIP, "") or _OTHER_LABEL.search(name))
    }
    keys = [channel_key(name) for name in kept.values()]
    doubled = sorted({name for name in kept.values() if keys.count(channel_key(name)) > 1})
    if doubled:
        raise WorkloadError(f"--montage names {', '.join(doubled)} twice. Give each name once.")
    return list(kept), list(kept.values())
