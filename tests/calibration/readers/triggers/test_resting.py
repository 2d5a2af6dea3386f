"""Trigger lines that do not rest at zero."""

import edfio
import numpy as np
import pytest

from calibration.readers import open_recording
from tests.support.recordings import noise, write_edf, write_table

N = 40 * 64


def line(idle, codes, seconds=0.05):
    values = np.full(N, idle)
    for second, code in codes.items():
        values[second * 64 : round((second + seconds) * 64)] = code
    return values


def events(tmp_path, values, name="a.bdf", label="Status"):
    if name == "a.csv":
        columns = [np.arange(N) / 64, *noise(2, N), values]
        path = write_table(tmp_path / name, [f"time,Fz,Cz,{label}"], columns)
    else:
        scale = dict.fromkeys(("physical_range", "digital_range"), (-(2**23), 2**23 - 1))
        status = edfio.BdfSignal(values.astype(float), 64, label=label, **scale)
        path = write_edf(tmp_path / name, noise(3, N), sfreq=64, extra=[status])
    return [(marker.onset, marker.label) for marker in open_recording(path).markers]


@pytest.mark.parametrize("name", ["a.bdf", "a.csv"])
@pytest.mark.parametrize("idle", [0xFF00, 0xF000, 0x0100, 0x80, 0x1CFF00])
def test_inputs_that_stay_high_are_not_part_of_a_code(tmp_path, name, idle):
    values = line(0, {5: 11, 20: 12, 35: 90}) | idle
    assert events(tmp_path, values, name) == [(5, "11"), (20, "12"), (35, "90")]


def test_codes_that_are_held_lose_the_unused_upper_inputs(tmp_path):
    values = line(0, {0: 11, 20: 13}, seconds=20) | 0xFF00
    assert events(tmp_path, values) == [(0, "11"), (20, "13")]


def test_a_line_that_rests_at_255_keeps_its_codes(tmp_path):
    assert events(tmp_path, line(255, {5: 11, 20: 15})) == [(5, "11"), (20, "15")]


def test_unused_inputs_alone_give_no_marker(tmp_path):
    assert events(tmp_path, line(0xFF00, {})) == []


@pytest.mark.parametrize(("label", "seconds"), [("marker", 4), ("level", 0.5)])
def test_a_code_that_is_held_for_most_of_the_time_is_still_a_code(tmp_path, label, seconds):
    found = events(tmp_path, line(1, {30: 3}, seconds), "a.csv", label)
    assert found == [(0, "1"), (30, "3"), (30 + seconds, "1")]
