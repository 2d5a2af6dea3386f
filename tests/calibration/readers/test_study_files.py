"""Markers as the programs of other labs' studies write them."""

import pytest

from calibration.manifest import read_manifest
from calibration.manifest.reading import load_blocks
from calibration.readers import open_recording
from calibration.recording import ReadOptions
from calibration.recording.writer import RecordingWriter
from models.errors import WorkloadError
from tests.support.recordings import NAMES, noise, write_edf


def spans(manifest):
    return [(b.level, round(b.start, 2), round(b.end, 2)) for b in manifest.blocks]


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("trigger-back-to-zero.xdf", ("11", "12")),
        ("trigger-stream-channel.xdf", ("11", "12")),
        ("one-sample.edf", ("Stimulus/S 11", "Stimulus/S 12")),
        ("bids-one-sample", ("easy", "hard")),
    ],
)
def test_each_file_has_two_blocks_of_20_s(shared_data, name, levels):
    found = spans(load_blocks([shared_data / "studies" / name]))
    assert [span for span in found if "99" not in span[0]] == [
        (levels[0], 5, 25),
        (levels[1], 25, 45),
    ]


def bids(root, *rows):
    folder = root / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    write_edf(folder / "sub-01_task-load_eeg.edf", noise(3, 40 * 128))
    lines = ["onset duration trial_type value", *rows]
    (folder / "sub-01_task-load_events.tsv").write_text("\n".join(lines).replace(" ", "\t"))
    return root


@pytest.mark.parametrize("length", ["0.0078125", "0.008"])
def test_a_duration_of_one_sample_is_an_instant(tmp_path, length):
    events = [(2, float(length), "easy"), (12, float(length), "hard"), (30, float(length), "end")]
    expected = [("easy", 2, 12), ("hard", 12, 30)]
    rows = [f"{onset} {length} {label} {onset}" for onset, _, label in events]
    assert spans(read_manifest(bids(tmp_path, *rows))) == expected
    path = write_edf(tmp_path / "a.edf", noise(3, 40 * 128), annotations=events)
    assert spans(load_blocks([path])) == expected


def test_the_values_are_the_levels_of_events_that_share_one_trial_type(tmp_path):
    rows = ["1 12,0 Block 1", "14 1 BAD_blink n/a", "20 12 block 3.0"]
    assert spans(read_manifest(bids(tmp_path, *rows))) == [("1", 1, 13), ("3", 20, 32)]


def test_trial_types_that_differ_stay_the_levels(tmp_path):
    rows = ["1 10 easy 1", "12 10 hard 2", "25 10 hard 3"]
    assert [level for level, *_ in spans(read_manifest(bids(tmp_path, *rows)))] == [
        "easy", "hard", "hard",
    ]  # fmt: skip


def test_recorded_triggers_give_blocks_only_with_the_flag(tmp_path):
    with RecordingWriter(tmp_path / "part-0001.vhdr", NAMES, 128, None) as writer:
        writer.write(noise(3, 30 * 128))
        for second, label in ((5, "11"), (15, "12"), (25, "end")):
            writer.mark(label, second * 128, 0, "trigger")
    assert "--triggers" in open_recording(tmp_path).notes[-1]
    with pytest.raises(WorkloadError, match="no annotations or markers that give levels"):
        load_blocks([tmp_path])
    found = load_blocks([tmp_path], ReadOptions(triggers=True))
    assert spans(found) == [("11", 5, 15), ("12", 15, 25)]
