"""Files from other labs. The tests of each reader generate the same layouts."""

import pytest

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from models.errors import WorkloadError

BIDS = "bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"


@pytest.mark.parametrize(
    ("name", "n_channels", "sfreq", "spans", "noted"),
    [
        ("emotivpro-intervals.csv", 2, 128, {"1": [(2, 10)], "2": [(20, 28)]}, ""),
        ("emotivpro-intervals.edf", 14, 128, {"3": [(6.85, 8.3)]}, "made up"),
        ("eeg-on-unix-clock.xdf", 2, 128, {"low": [], "high": []}, "clocks differ"),
        ("markers-outside.xdf", 2, 128, {"low": [(10, 10)], "practice": []}, "3 of the 5"),
        ("markers-with-rate.xdf", 2, 128, {"low": [(5, 5), (25, 25)], "high": [(15, 15)]}, ""),
        ("eeg-without-rate.xdf", 8, 256, {}, "timestamps"),
        ("unicorn-unlabelled.xdf", 8, 250, {}, "Battery"),
        ("mind-monitor.csv", 4, 256, {}, "Delta"),
        ("enobio.easy", 8, 500, {}, ""),
        ("dsi24.edf", 20, 300, {}, "CM"),
        ("neurosity.csv", 8, 250, {}, ""),
        ("openvibe.csv", 16, 128, {"33025": [(1, 1)]}, ""),
        ("unknown-column.csv", 13, 128, {}, "EEG: P."),
        ("word-in-first-cell.csv", 3, 128, {"rest": [(0, 0)]}, ""),
        ("late-marker-column.csv", 4, 256, {"1": [(1.95, 1.95)]}, "no name"),
        ("accent-two-ways.csv", 3, 128, {"Nenigo\xe9": [(0, 0)], "Nenigoe\u0301": []}, ""),
        ("analog-trigger.bdf", 12, 125, {"signal_start": [(0, 0)], "935": []}, "analogue"),
        ("own-events.xdf", 4, 128, {"hard": [(30, 30)], "level:high": []}, "own events"),
        ("matlab-number-text.xdf", 4, 128, {"111": [(5, 5)]}, ""),
        ("float-footer.xdf", 4, 128, {"end": [(35, 35)]}, ""),
        ("biosemi-idle-high.bdf", 4, 128, {"11": [(5, 5)], "65280": []}, "rests at 65280"),
        ("bad-interval.vhdr", 4, 128, {"S 11": [(5, 5)]}, "BAD"),
        ("rda-prefix.vhdr", 4, 128, {}, "prefix"),
        ("bipolar-and-spacer.edf", 4, 128, {}, "bipolar"),
        ("bci2000-int16.dat", 4, 160, {"1": [(5, 5)], "2": [(12, 12)]}, ""),
        ("enobio.nedf", 4, 500, {"1": [(6, 6)]}, ""),
        ("egi.mff", 32, 125, {"easy": [(2, 2)], "hard": [(7, 7)], "1": []}, ""),
        ("persyst.lay", 4, 200, {"easy": [(1, 1.5)]}, ""),
        ("curry7-text.dat", 3, 500, {"2": [(0.62, 0.62)]}, ""),
        (BIDS, 64, 5000, {"show_stimulus": [(0.2, 0.2)]}, "missing: PO10"),
    ],
)
def test_it_is_read_rightly(shared_data, name, n_channels, sfreq, spans, noted):
    options = ReadOptions(sfreq=128 if name == "unknown-column.csv" else None)
    recording = open_recording(shared_data / "field" / name, options)
    assert (len(recording.ch_names), recording.sfreq) == (n_channels, sfreq)
    for label, expected in spans.items():
        found = [(m.onset, m.onset + m.duration) for m in recording.markers if m.label == label]
        assert [(round(start, 2), round(end, 2)) for start, end in found] == expected
    assert noted in " ".join(recording.notes)


def test_one_row_a_second_is_refused(shared_data):
    with pytest.raises(WorkloadError, match="not raw EEG"):
        open_recording(shared_data / "field" / "mind-monitor-1hz.csv", ReadOptions(sfreq=256))
