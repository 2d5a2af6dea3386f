"""Each vendor's trigger channel in a file, and piece by piece as it comes live."""

import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.readers.triggers.lines import LiveLine
from tests.calibration.readers.triggers.connectors import (
    CODES,
    SENDERS,
    SFREQ,
    biosemi,
    changes_only,
    held,
)
from tests.support.recordings import NAMES, noise, write_table, write_xdf, xdf_stream

EXPECTED = [(sample, str(code)) for sample, code in CODES.items()]


def in_file(path, label, kind, values):
    times, eeg = 100 + np.arange(len(values)) / SFREQ, noise(3, len(values))
    if path.suffix == ".csv":
        write_table(path, [f"time,Fz,Cz,Pz,{label or kind}"], [times, *eeg, values])
    else:
        channels = [*((name, "EEG", "uV") for name in NAMES), (label, kind, "")]
        rows = np.vstack([eeg, values]).T
        write_xdf(path, xdf_stream("Amp", "EEG", SFREQ, times, rows, channels))
    recording = open_recording(path)
    assert recording.ch_names == NAMES
    return [(round(marker.onset * SFREQ), marker.label) for marker in recording.markers]


def live(label, values, size=32):
    line, found = LiveLine(label, SFREQ), []
    for first in range(0, len(values), size):
        line.push(values[first : first + size])
        found += line.take()
    return found


@pytest.mark.parametrize("name", ["a.xdf", "a.csv"])
@pytest.mark.parametrize("sender", SENDERS)
def test_each_code_is_on_its_sample_in_a_file(tmp_path, sender, name):
    assert in_file(tmp_path / name, *SENDERS[sender]) == EXPECTED


@pytest.mark.parametrize("size", [1, 7, 5000])
@pytest.mark.parametrize("sender", ["BioSemi resampled", "BrainAmp", "g.HIamp with open inputs"])
def test_chunking_changes_nothing(sender, size):
    label, _, values = SENDERS[sender]
    assert live(label, values, size) == EXPECTED


@pytest.mark.parametrize("window", ["lanczos", "kaiser"])
@pytest.mark.parametrize("width", [4, 5.25, 12, 20, 100])
def test_a_resampled_pulse_of_8_ms_or_more_gives_its_code(window, width):
    assert live("Trig1", biosemi(width, window=window)) == EXPECTED


def test_biosemis_resting_level_may_be_off_by_one():
    values = biosemi(idle=-8192000, gain=1 - 1.2e-7)[:900]
    assert values[100] == -8191999
    assert live("Trig1", values) == EXPECTED[:3]


def test_a_resampled_code_that_follows_another_at_once_is_found():
    codes = {200: 20, 208: 7}
    assert live("Trig1", biosemi(8, codes)) == [(200, "20"), (208, "7")]


def test_a_step_that_rounding_leaves_as_two_is_one():
    values = np.full(600, 0x980000) + np.r_[np.zeros(300), 7, np.full(299, 11)]
    assert live("Trig1", values) == [(300, "11")]


def test_codes_too_close_to_be_told_apart_are_named():
    line = LiveLine("Trig1", SFREQ)
    line.push(biosemi(2, {200 + 5 * number: 9 + number for number in range(12)}))
    assert "too smeared" in line.note


def test_a_port_that_holds_the_code_1_at_the_start_does_not_shift_the_others():
    values = held(300, {0: 1, 500: 4}) - 0x680000
    assert live("Trig1", values)[-1] == (500, "4")


def test_many_triggers_on_a_line_that_rests_at_minus_one_add_no_marker(tmp_path):
    codes = {20 * number + 10: 1 + number % 9 for number in range(600)}
    values = changes_only(held(5, codes, 12_100))
    expected = [(sample, str(code)) for sample, code in codes.items()]
    assert in_file(tmp_path / "a.xdf", "triggerStream", "EEG", values) == expected
    assert live("triggerStream", values) == expected


def test_minus_one_is_a_code_on_a_line_that_rests_at_zero(tmp_path):
    values = held(1, {300: -1, 600: 1})
    assert live("marker", values) == [(300, "-1"), (600, "1")]
    assert in_file(tmp_path / "a.csv", "marker", "", values) == [(300, "-1"), (600, "1")]


def test_a_live_line_that_holds_a_code_at_the_start_gives_each_held_code():
    values = held(600, {0: 11, 600: 15, 1200: 11})
    assert live("Trigger", values) == [(0, "11"), (600, "15"), (1200, "11")]


def test_one_short_pulse_does_not_cost_a_live_line_its_held_codes():
    values = held(600, {0: 11, 300: 2, 303: 11, 600: 12, 1200: 11})
    assert live("Trigger", values)[-2:] == [(600, "12"), (1200, "11")]


def test_a_live_line_rests_where_its_pulses_end():
    values = np.where(held() > 0, held(), 6)
    assert live("Trigger", values)[1:] == EXPECTED


def test_a_live_analogue_input_gives_a_note_and_no_marker():
    line = LiveLine("Trigger", SFREQ)
    for piece in np.split(noise(1, 1024)[0].round(), 128):
        line.push(piece)
        assert line.take() == []
    assert "analogue" in line.note
