"""EmotivPRO's markers."""

import edfio
import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import Marker
from models.errors import WorkloadError
from tests.support.recordings import noise, write_edf, write_table

N = 1280
COLUMNS = ("MarkerIndex", "MarkerType", "MarkerValueInt")
TABLE = "latency,duration,type,marker_value,key,timestamp,marker_id\n"


def write_export(path, events):
    """`events` has an index, a type and a value for each second that has a marker."""
    channels = np.zeros((3, N), dtype=int)
    for second, event in events.items():
        channels[:, round(second * 128)] = event
    if path.suffix == ".edf":
        scale = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
        signals = zip(COLUMNS, channels.astype(float), strict=True)
        return write_edf(
            path, extra=[edfio.EdfSignal(x, 128, label=n, **scale) for n, x in signals]
        )
    above = [
        "title:a, headset type:EPOCX, sampling rate:eeg_128;mot_32, version:2.0",
        ",".join(["Timestamp", "EEG.Counter", "EEG.AF3", "EEG.AF4", *COLUMNS]),
    ]
    cells = [[f"{value:f}" if value else "" for value in row] for row in channels]
    index = np.arange(N)
    return write_table(path, above, [1.7e9 + index / 128, index % 128, *noise(2, N), *cells])


@pytest.mark.parametrize("name", ["a.csv", "a.edf"])
def test_an_interval_ends_at_its_negative_index_even_among_others(tmp_path, name):
    events = {1: (1, 2, 3), 2: (2, 1, 9), 3: (3, 2, 3), 4: (-1, 2, 3), 6: (-3, 2, 3)}
    recording = open_recording(write_export(tmp_path / name, events))
    assert recording.markers == (Marker(1, 3, "3"), Marker(2, 0, "9"), Marker(3, 3, "3"))
    assert recording.notes == ()


def test_half_an_interval_is_named(tmp_path):
    recording = open_recording(write_export(tmp_path / "a.csv", {1: (-4, 2, 3), 5: (5, 2, 7)}))
    assert recording.markers == (Marker(5, 0, "7"),)
    assert ["no end" in recording.notes[0], "no start" in recording.notes[1]] == [True, True]


@pytest.mark.parametrize(
    ("name", "table", "save"),
    [
        ("p_EPOCX_10.00.00+02.00.md.pm.bp.csv", "p_EPOCX_10.00.00+02.00_intervalMarker.csv", str),
        ("a.edf", "a_intervalMarker.csv", lambda text: text.replace(",", ";").replace(".", ",")),
        ("a.csv", "intervalMarker.csv", lambda text: text.replace(",", "\t")),
    ],
)
def test_the_table_beside_a_recording_names_its_markers_once(tmp_path, name, table, save):
    path = write_export(tmp_path / name, {1: (1, 2, 3), 4: (-1, 2, 3), 9: (3, 1, 8)})
    rows = "1.02,2.97,Eyes_Opened,3,-1,1700000001.02,1\n5.5,2.25,hard,4,-1,1700000005.5,2\n"
    (tmp_path / table).write_text(save(TABLE + rows), encoding="utf-16")
    recording = open_recording(path)
    expected = (Marker(1, 3, "Eyes_Opened"), Marker(5.5, 2.25, "hard"), Marker(9, 0, "8"))
    assert recording.markers == expected
    assert table in recording.notes[-1]


def test_a_table_is_not_given_to_another_recording(tmp_path):
    for name in ("a_intervalMarker.csv", "intervalMarker.csv"):
        (tmp_path / name).write_text(TABLE + "1,2,low,1,-1,0,1\n")
    write_edf(tmp_path / "a.edf")
    recording = open_recording(write_edf(tmp_path / "a2.edf"))
    assert recording.markers == ()
    assert "rename it a2_intervalMarker.csv" in recording.notes[0]


def test_a_faulty_table_is_named_with_its_line(tmp_path):
    (tmp_path / "a_intervalMarker.csv").write_text(TABLE + "1,2,a,1,-1,0,1\nsoon,2,a,1,-1,0,2\n")
    with pytest.raises(WorkloadError, match=r"intervalMarker\.csv, line 3: the latency is 'soon'"):
        open_recording(write_edf(tmp_path / "a.edf"))


@pytest.mark.parametrize(
    ("texts", "labels"),
    [
        (["task_start,1,-1,7", "task_start,1,-1,8", "_end,2,-1,9"], ["task_start"] * 2 + ["_end"]),
        (["LSL,1,-1,1", "LSL,2,-1,2"], ["LSL 1", "LSL 2"]),
        (["left,10,65,1", "right,20,66,2"], ["left", "right"]),
        (["target,3,40,12", "target,3,40,7"], ["target,3,40,12", "target,3,40,7"]),
    ],
)
def test_annotations_give_their_labels(tmp_path, texts, labels):
    annotations = [(second, None, text) for second, text in enumerate(texts)]
    recording = open_recording(write_edf(tmp_path / "a.edf", annotations=annotations))
    assert [marker.label for marker in recording.markers] == labels
