"""Emotiv's own contact grades and battery, from files."""

import numpy as np
import pytest

from calibration.contents import describe_recording
from calibration.readers import open_recording
from calibration.recording import ReadOptions
from monitor.sources.replay import FileSource
from tests.support.recordings import noise, write_table, write_xdf, xdf_stream

TIMES = 100 + np.arange(512) / 128


@pytest.fixture
def table(tmp_path):
    """AF4 loses its contact after 3 s. Two samples were lost before that."""
    numbers = np.delete(np.arange(514), [100, 101])
    grades, battery = np.where(numbers < 384, 4, 1), np.where(numbers < 256, 65, 64)
    header = "Timestamp,EEG.Counter,EEG.AF3,EEG.AF4,EEG.Battery,EEG.BatteryPercent,CQ.AF3,CQ.AF4"
    columns = [1.7e9 + numbers / 128, numbers % 128, *noise(2), [3] * 512, battery, [4] * 512]
    return write_table(tmp_path / "a.csv", ["sampling rate:eeg_128", header], [*columns, grades])


def test_a_change_of_grade_is_on_its_sample(table):
    recording = open_recording(table)
    assert [sample for sample, _ in recording.headset] == [0, 256, 384]
    assert (recording.headset_at(383).poor, recording.headset_at(384).poor) == ([], ["AF4"])


def test_inspect_gives_the_share_of_time_with_contact_and_the_battery(table):
    facts = describe_recording([open_recording(table)])
    assert facts["headset_contact"] == {"AF3": 1.0, "AF4": 0.75}
    assert facts["battery"] == {"start": 65, "end": 64}
    assert "poor contact at AF4 (25% of the time)" in facts["notes"][-1]


def test_a_replay_gives_the_status_of_its_present_sample(table):
    source, seen = FileSource(table, ReadOptions(), speed=50), []
    source.open()
    while not seen or not seen[-1].poor:
        if source.read(0.1):
            seen.append(source.headset)
    assert (seen[-1].battery, seen[-1].poor) == (64, ["AF4"])


def test_labrecorders_file_has_the_grades_in_a_stream_of_their_own(tmp_path):
    names = ("Timestamp", "BatteryPercent", "Overall", "Signal", "AF3", "AF4")
    described = [(name, "", "") for name in names]
    eeg = xdf_stream("EmotivDataStream-EEG", "EEG", 128, TIMES, noise(2).T, described[4:])
    rows = [[0, 80, 100, 1, 4, grade] for grade in (4, 4, 0, 0)]
    grades = xdf_stream("EmotivDataStream-Contact-Quality", "", 2, TIMES[::128], rows, described)
    recording = open_recording(write_xdf(tmp_path / "a.xdf", eeg, grades))
    assert [(at, each.poor, each.battery) for at, each in recording.headset] == [
        (0, [], 80),
        (256, ["AF4"], 80),
    ]


@pytest.mark.parametrize(
    ("name", "battery"),
    [
        ("nback/p1_run1.edf", 65),
        ("field/emotivpro-intervals.edf", 77),
        ("formats/emotivpro-v2.csv", None),  # it has only a level from 0 to 4
    ],
)
def test_emotivpros_own_files(shared_data, name, battery):
    recording = open_recording(shared_data / name, ReadOptions(salvage=True))
    status = recording.headset_at(0)
    assert status.battery == battery
    assert set(status.grades(recording.ch_names)) <= {0, 1, 2, 4}
