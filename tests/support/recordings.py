"""Small made-up recordings in each format, for testing the readers."""

import struct

import edfio
import numpy as np

NAMES = ("Fz", "Cz", "Pz")


def noise(n_channels=3, n_samples=512, seed=0):
    """Values of the size of EEG in µV, with few enough digits to survive being written as text."""
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_samples)).round(2)


def everything(recording):
    return recording.read(0, recording.n_samples)


def write_edf(path, data=None, labels=NAMES, sfreq=128, annotations=None, unit="uV", extra=()):
    data = noise(len(labels), 10 * sfreq) if data is None else data
    bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(row, sfreq, label=label, physical_dimension=unit)
        for label, row in zip(labels, data, strict=True)
    ]
    if annotations is not None:
        annotations = [edfio.EdfAnnotation(*each) for each in annotations]
    file([*signals, *extra], annotations=annotations).write(path)
    return path


def patch(path, offset, content):
    whole = bytearray(path.read_bytes())
    whole[offset : offset + len(content)] = content
    path.write_bytes(whole)


def write_table(path, above, columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*above, *rows]) + "\n", encoding="utf-8")
    return path


def xdf_stream(
    name,
    kind,
    sfreq,
    times,
    rows,
    channels=(),
    clock_offset=0.0,
    dtype="float32",
    described="",
    footer="",
):
    """`rows` holds a list of numbers, or of strings, for each sample.

    `described` is XML for further channels, and `footer` the XML inside the stream's footer.
    """
    return {**locals()}


def write_xdf(path, *streams, chunk_samples=50, date=""):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    header = f"<info><version>1.0</version><datetime>{date}</datetime></info>"
    chunks = [b"XDF:", chunk(1, header.encode())]
    for number, stream in enumerate(streams, start=1):
        rows, times = stream["rows"], stream["times"]
        worded = len(rows) > 0 and isinstance(rows[0][0], str)
        described = (
            "".join(
                f"<channel><label>{label}</label><type>{kind}</type><unit>{unit}</unit></channel>"
                for label, kind, unit in stream["channels"]
            )
            + stream["described"]
        )
        xml = (
            f"<info><name>{stream['name']}</name><type>{stream['kind']}</type>"
            f"<channel_count>{len(rows[0]) if len(rows) else 1}</channel_count>"
            f"<nominal_srate>{stream['sfreq']}</nominal_srate>"
            f"<channel_format>{'string' if worded else stream['dtype']}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        prefix = struct.pack("<I", number)
        chunks.append(chunk(2, prefix + xml.encode()))
        for first in range(0, len(rows), chunk_samples):
            part = slice(first, first + chunk_samples)
            samples = [
                struct.pack("<Bd", 8, time) + _xdf_values(row, worded, stream["dtype"])
                for time, row in zip(times[part], rows[part], strict=True)
            ]
            chunks.append(
                chunk(3, prefix + struct.pack("<BI", 4, len(samples)) + b"".join(samples))
            )
        if len(rows):
            chunks.append(chunk(4, prefix + struct.pack("<dd", times[0], stream["clock_offset"])))
        if stream["footer"]:
            chunks.append(chunk(6, prefix + f"<info>{stream['footer']}</info>".encode()))
    path.write_bytes(b"".join(chunks))
    return path


def _xdf_values(row, worded, dtype):
    if worded:
        return b"".join(struct.pack("<BB", 1, len(text.encode())) + text.encode() for text in row)
    return np.asarray(row, dtype).tobytes()
