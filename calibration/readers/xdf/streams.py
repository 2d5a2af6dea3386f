"""The streams of an XDF file, and which of them is the EEG."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

from pyxdf.pyxdf import open_xdf

from calibration.recording.channels import is_unicorn
from calibration.recording.limits import MAX_SIGNALS, MAX_TEXT_BYTES, MIN_FILE_SFREQ
from models.channels import standard_name
from models.errors import WorkloadError

_STREAM_HEADER, _SAMPLES = 2, 3  # chunk tags
_MARKER_TYPE = re.compile(r"marker|event|trigger|^stim", re.IGNORECASE)


@dataclass
class Stream:
    """A stream's header, and how many samples the file holds of it."""

    id: int
    info: ElementTree.Element
    n_samples: int = 0

    def text(self, field: str) -> str:
        """A field of the header; empty if it is absent."""
        return (self.info.findtext(field) or "").strip()

    @property
    def sfreq(self) -> float:
        """The declared rate; 0 for none."""
        return float(self.text("nominal_srate") or 0)

    def channels(self, field: str) -> list[str]:
        """This field of each channel's description; blank where the stream has none."""
        count = min(int(self.text("channel_count")), MAX_SIGNALS + 1)
        values = [each.findtext(field) or "" for each in self.info.findall("desc/channels/channel")]
        return [value.strip() for value in values[:count]] + [""] * (count - len(values))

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
        labels = self.channels("label")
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
            if tag in (_STREAM_HEADER, _SAMPLES):
                (stream_id,) = struct.unpack("<I", file.read(4))
            if tag == _STREAM_HEADER:
                xml = file.read(min(max(end - file.tell(), 0), MAX_TEXT_BYTES))
                info = ElementTree.fromstring(xml.decode(errors="replace"))
                streams[stream_id] = Stream(stream_id, info)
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


def _read_length(file: BinaryIO) -> int:
    layout = {b"\x01": "<B", b"\x04": "<I", b"\x08": "<Q"}[file.read(1)]
    return int(struct.unpack(layout, file.read(struct.calcsize(layout)))[0])


def choose_stream(path: Path, streams: list[Stream], wanted: str | None) -> Stream:
    """The stream that `wanted` names, or else the only one with EEG."""
    signals = [stream for stream in streams if stream.is_signal]
    if wanted is not None:
        found = [s for s in signals if wanted == str(s.id)] or [
            stream
            for stream in signals
            if wanted.casefold() in (stream.text(f).casefold() for f in ("name", "source_id"))
        ]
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
    listing = "".join(f"\n  {stream}" for stream in streams) or " none."
    raise WorkloadError(f"{path} {cause}. Its streams:{listing}")
