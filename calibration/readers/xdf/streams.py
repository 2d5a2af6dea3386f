"""The streams of an XDF file, and which of them is the EEG."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

from pyxdf.pyxdf import open_xdf

from calibration.recording.channels import is_unicorn
from calibration.recording.headset import is_contact_stream
from calibration.recording.labels import is_own_stream
from calibration.recording.limits import MAX_SIGNALS, MAX_TEXT_BYTES, MIN_FILE_SFREQ
from models.channels import standard_name
from models.errors import WorkloadError

_STREAM_HEADER, _SAMPLES, _FOOTER = 2, 3, 6  # chunk tags
_MARKER_TYPE = re.compile(r"marker|event|trigger|^stim", re.IGNORECASE)


@dataclass
class Stream:
    """A stream's header, and how many samples the file holds of it."""

    id: int
    info: ElementTree.Element
    n_samples: int = 0
    patches: list[tuple[int, bytes]] = field(default_factory=list)  # see `_mended`

    def text(self, name: str) -> str:
        """A field of the header; empty if it is absent."""
        return (self.info.findtext(name) or "").strip()

    @property
    def sfreq(self) -> float:
        """The declared rate; 0 for none."""
        return float(self.text("nominal_srate") or 0)

    def channels(self, name: str) -> list[str]:
        """This field of each channel's description; blank where the stream has none."""
        count = min(int(self.text("channel_count")), MAX_SIGNALS + 1)
        values = [each.findtext(name) or "" for each in self.info.findall("desc/channels/channel")]
        return [value.strip() for value in values[:count]] + [""] * (count - len(values))

    @property
    def labels(self) -> list[str]:
        """Each channel's label. Some senders call that field `name`."""
        pairs = zip(self.channels("label"), self.channels("name"), strict=True)
        return [label or name for label, name in pairs]

    def answers_to(self, wanted: str) -> bool:
        """Whether this is its name or its source ID."""
        return wanted.casefold() in (self.text(f).casefold() for f in ("name", "source_id"))

    @property
    def is_markers(self) -> bool:
        """Whether it holds markers, by its format or its type."""
        is_text = self.text("channel_format") == "string"
        return is_text or bool(_MARKER_TYPE.search(self.text("type")))

    @property
    def is_signal(self) -> bool:
        """Whether it is a sampled signal. Some senders of EEG declare no rate."""
        fast = self.sfreq >= MIN_FILE_SFREQ or (self.sfreq == 0 and self.n_samples > MIN_FILE_SFREQ)
        return fast and self.n_samples > 0 and not self.is_markers

    @property
    def looks_like_eeg(self) -> bool:
        """Whether its name, type and labels are those of raw EEG."""
        labels = self.labels
        if is_unicorn(labels, self.text("name"), self.text("type")):
            return True
        # Contact quality and band power also come under the electrodes' names.
        derived = re.search(
            r"(?i)quality|imped|power|fft|band", self.text("name") + self.text("type")
        )
        return not derived and any(map(standard_name, labels))

    def __str__(self) -> str:
        return (
            f"{self.id}: {self.text('name')!r} (type {self.text('type') or 'none'}, "
            f"{self.text('channel_count')} channels, {self.sfreq:g} Hz, {self.n_samples} samples)"
        )


def list_streams(path: Path) -> tuple[list[Stream], int | None]:
    """The streams, and the byte offset of the first damaged chunk, if any.

    pyxdf gives a stream's length only by loading all its samples.
    """
    streams: dict[int, Stream] = {}
    start = 0
    with open_xdf(path) as file, suppress(EOFError, KeyError, ValueError, struct.error):
        while file.peek(1):
            start = file.tell()
            end = _read_length(file) + file.tell()
            (tag,) = struct.unpack("<H", file.read(2))
            if tag in (_STREAM_HEADER, _SAMPLES, _FOOTER):
                (stream_id,) = struct.unpack("<I", file.read(4))
            if tag in (_STREAM_HEADER, _FOOTER):
                place = file.tell()
                written = file.read(min(max(end - place, 0), MAX_TEXT_BYTES))
                xml = _mended(written)
                if tag == _STREAM_HEADER:
                    info = ElementTree.fromstring(xml.decode(errors="replace"))
                    streams[stream_id] = Stream(stream_id, info)
                if xml != written and stream_id in streams:
                    streams[stream_id].patches.append((place, xml))
            elif tag == _SAMPLES:
                count = _read_length(file)
                if count * max(1, int(streams[stream_id].text("channel_count"))) > end - start:
                    raise ValueError
                streams[stream_id].n_samples += count
            if end < file.tell():
                raise ValueError
            file.seek(end - 1)
            if not file.read(1):
                raise EOFError
        return list(streams.values()), None
    return list(streams.values()), start


def _mended(xml: bytes) -> bytes:
    """A header or a footer with its numbers as pyxdf can parse them, at the same length.

    Some writers give a count as 5120.0 or leave it open, or give a rate with a decimal comma.
    """

    def mend(element: re.Match[bytes]) -> bytes:
        name, text = element[1], element[2].replace(b",", b".")
        try:
            text = text if name == b"nominal_srate" else b"%d" % float(text)
        except (ValueError, OverflowError):
            text = b""
        text = text if len(text) <= len(element[2]) else b""  # pyxdf needs no count of samples
        return (b"<%s>%s</%s>" % (name, text, name)).ljust(len(element[0]))

    return re.sub(rb"<(sample_count|channel_count|nominal_srate)>([^<]*)</\1>", mend, xml)


def _read_length(file: BinaryIO) -> int:
    layout = {b"\x01": "<B", b"\x04": "<I", b"\x08": "<Q"}[file.read(1)]
    return int(struct.unpack(layout, file.read(struct.calcsize(layout)))[0])


def choose_stream(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    """The stream that `wanted` names, or else the only one with EEG."""
    signals = [stream for stream in streams if stream.is_signal]
    if wanted is not None:
        found = _named(signals, wanted)
    else:
        found = [s for s in signals if s.text("type").casefold() in ("eeg", "exg")] or [
            stream for stream in signals if stream.looks_like_eeg
        ]
    found = [stream for stream in found if stream.sfreq] or found
    if len(found) == 1:
        return found[0]
    if found:
        cause = "has several EEG streams. Choose one by name or number with --stream"
    elif wanted is not None:
        cause = f"has no usable EEG stream {wanted!r}. Give --stream a name or a number"
    elif signals:
        cause = "has no stream marked as EEG. If one is EEG, choose it with --stream"
    else:
        cause = "has no usable EEG stream. Check that the recorder had the EEG stream ticked"
    raise _refusal(path, cause, streams)


def choose_marker_streams(
    path: Path, streams: list[Stream], eeg: Stream, wanted: str | None
) -> list[Stream]:
    """The streams that `wanted` names between commas, or else all marker streams but our own.

    The EEG stream among them stands for its trigger channels.
    """
    filled = [stream for stream in streams if stream.n_samples]
    if wanted is None:
        return [eeg, *(s for s in filled if s.is_markers and not is_own_stream(s.text("name")))]
    chosen = []
    # A stream with a rate of its own holds markers only if its type says so.
    usable = [s for s in filled if s is eeg or s.is_markers or not s.is_signal]
    for name in [wanted] if _named(usable, wanted) else wanted.split(","):
        if not (found := _named(usable, name.strip())):
            cause = f"has no markers in a stream {name!r}. Give --markers a name or a number"
            raise _refusal(path, cause, streams)
        chosen += found
    return [stream for stream in usable if stream in chosen]


def contact_stream(streams: list[Stream], eeg: Stream) -> Stream | None:
    """Emotiv's contact grades for this EEG: by its ID, or if the file holds only one headset."""
    found = [s for s in streams if is_contact_stream(s.text("name"), s.text("type"))]
    found = [s for s in found if s.n_samples and not s.is_markers]
    same = [s for s in found if s.text("source_id") == eeg.text("source_id")]
    is_alone = sum(s.text("name") == eeg.text("name") for s in streams) == 1
    found = same or (found if is_alone else [])
    return found[0] if len(found) == 1 else None


def _named(streams: list[Stream], wanted: str) -> list[Stream]:
    numbered = [stream for stream in streams if wanted == str(stream.id)]
    return numbered or [stream for stream in streams if stream.answers_to(wanted)]


def _refusal(path: Path, cause: str, streams: list[Stream]) -> WorkloadError:
    listing = "".join(f"\n  {stream}" for stream in streams) or " none."
    return WorkloadError(f"{path} {cause}. Its streams:{listing}")
