"""A recording in MNE."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest

from calibration import Marker, Recording, open_recording
from tests.support.recordings import noise

NAMES = ("Fp1", "Cz", "O2", "Extra")


def recording(data, **facts):
    return Recording(Path("a"), "EDF", NAMES, 128, 1280, lambda a, b: data[:, a:b], **facts)


def annotations(raw):
    return [(each["onset"], each["duration"], each["description"]) for each in raw.annotations]


def test_it_has_volts_positions_and_the_start_time():
    raw = recording(data := noise(4, 1280), start_time=1.7e9).to_mne()
    np.testing.assert_allclose(raw.get_data(units="uV"), data)
    assert (raw.ch_names, raw.info["meas_date"].timestamp()) == (list(NAMES), 1.7e9)
    front_left, top, back_right, unknown = (each["loc"][:3] for each in raw.info["chs"])
    assert front_left[0] < 0 < back_right[0]
    assert front_left[1] > top[1] > back_right[1]
    assert np.isnan(unknown).all()


def test_sockets_that_look_like_electrodes_get_no_position():
    sockets = replace(recording(noise(4, 1280)), ch_names=("A3", "A4", "B1", "C3"))
    assert sockets.to_mne().get_montage() is None


def test_markers_are_annotations_and_only_bad_signal_reads_as_bad():
    markers = (
        Marker(1, 2, "BAD_WEATHER", "condition"),
        Marker(3, 0, "isa", "rating", 4),
        Marker(4, 0, "cap slipped", "note"),
        Marker(5, 0, "11", "trigger"),
    )
    assert annotations(recording(noise(4, 1280), markers=markers).to_mne()) == [
        (1, 2, "condition/BAD_WEATHER"), (3, 0, "isa=4"), (4, 0, "note/cap slipped"), (5, 0, "11"),
    ]  # fmt: skip


def test_gaps_and_missing_signal_are_kept_out_of_epochs_and_survive_the_way_back():
    data = noise(4, 1280)
    data[:, 128:256] = data[1, 512:576] = data[3] = np.nan
    raw = recording(data, gaps=(960,), markers=(Marker(1, 1, "BAD_blink"),)).to_mne()
    assert raw.info["bads"] == ["Extra"]
    assert annotations(raw) == [
        (1, 1, "BAD_blink"),
        (4, 0.5, "BAD_no_signal"),
        (7.5, 0, "BAD boundary"),
        (7.5, 0, "EDGE boundary"),
    ]
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
    assert (epochs.events[:, 0] / 128).tolist() == [0, 2, 3, 5, 6, 8, 9]
    assert np.isfinite(raw.copy().filter(None, 30, verbose="error").get_data()).all()
    again = open_recording(raw)
    assert again.gaps == (960,)
    assert again.read(0, 128) == pytest.approx(data[:3, :128])
