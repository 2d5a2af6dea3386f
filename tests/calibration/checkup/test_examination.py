"""The findings on simulated EEG, which proves the plumbing."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.checkup.examination import examine_files
from calibration.checkup.eyes import doubt_about_eye_step
from calibration.checkup.faults import SIGNAL_FAULTS
from calibration.checkup.steps import marked_steps, step_names
from calibration.recording import Marker
from models.errors import WorkloadError
from tests.support.checkup import amiss, changed, in_memory, simulated_checkup, with_fault


def findings(recording, names=()):
    return examine_files(recording, {}, step_names(names))


def by_name(recording):
    return {each.name: each for each in findings(recording)}


@pytest.mark.parametrize("montage", ["epoc", "cap64"])
def test_a_sound_headset_passes_all_that_a_file_can_show(montage):
    grades = {each.name: each.grade for each in findings(simulated_checkup(montage))}
    assert {name for name in grades if grades[name] != "passed"} == {"jitter", "lateness"}


@pytest.mark.parametrize(("fault", "name"), SIGNAL_FAULTS.items())
def test_each_fault_is_named_with_a_mend(fault, name):
    found = by_name(with_fault(simulated_checkup("cap64" if name == "order" else "epoc"), fault))
    assert found[name].grade == ("doubtful" if fault == "mains" else "failed")
    assert found[name].mend
    if fault not in ("reversed", "backwards"):
        assert list(amiss(found.values())) == [name]


def test_an_epoc_in_reverse_is_a_mirror_image():
    assert amiss(findings(with_fault(simulated_checkup(), "reversed"))) == {"sides": "failed"}


def test_a_person_who_does_nothing_raises_doubts_and_no_failure():
    doubts = amiss(findings(simulated_checkup(follows=False)))
    assert doubts == dict.fromkeys(("alpha", "blinks", "sides", "jaw"), "doubtful")


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (simulated_checkup, None),
        (
            lambda: simulated_checkup(follows=False),
            "no movement to the left and right and no blinks",
        ),
        (lambda: with_fault(simulated_checkup(), "swapped"), "swapped"),
    ],
)
def test_a_calibrations_eye_step_is_doubted_if_the_eyes_did_not_follow(recording, words):
    doubt = doubt_about_eye_step(marked_steps(recording()))
    assert words in doubt if words else doubt is None


def test_an_inverted_signal_is_not_taken_for_swapped_sides():
    found = by_name(changed(simulated_checkup(), np.negative))
    assert amiss(found.values()) == {"blinks": "doubtful"}
    assert "polarity" in found["blinks"].mend


@pytest.mark.parametrize("value", [0.0, np.nan, 1e30])
def test_a_signal_that_never_changes_is_not_eeg(value):
    assert by_name(changed(simulated_checkup(), lambda x: x * 0 + value))["eeg"].grade == "failed"


def test_unnamed_channels_and_a_short_signal_leave_findings_untested():
    sound = simulated_checkup()
    unnamed = by_name(replace(sound, ch_names=tuple(f"Ch{n}" for n in range(14))))
    assert {unnamed[name].grade for name in ("blinks", "sides", "order")} == {"untested"}
    assert (unnamed["eeg"].grade, unnamed["alpha"].grade) == ("passed", "passed")
    short = by_name(in_memory(sound.read(0, 300), sound.ch_names, 128.0))
    assert short["eeg"].grade == "untested" and "8 s" in short["eeg"].figure


def test_lost_samples_and_gaps_in_a_file_are_counted():
    loss = by_name(replace(simulated_checkup(), filled=((0, 400),), gaps=(3900,)))["loss"]
    assert (loss.grade, loss.figure) == ("failed", "8.4% are lost, and there is 1 gap.")


def test_steps_are_found_by_their_spellings_durations_and_codes():
    markers = [
        Marker(0, 0, "Eyes Open"),
        Marker(2, 0, "a remark", "note"),
        Marker(3, 0, "7", "trigger"),
        Marker(5, 3, "12", "trigger"),
        Marker(10, 0, "jaw/start"),
        Marker(11, 0, "jaw/interrupted"),
        Marker(20, 0, "eyes/left"),
        Marker(21, 0, "eyes/left"),
        Marker(22, 0, "end"),
    ]
    recording = replace(simulated_checkup(), markers=tuple(markers))
    pieces = marked_steps(recording, step_names(["12=eyes-closed"])).pieces
    seconds = {step: [p.shape[1] / 128 for p in own] for step, own in pieces.items() if own}
    assert seconds == {"eyes-open": [5], "eyes-closed": [3], "left": [1.5, 1.5]}
    with pytest.raises(WorkloadError, match="The steps are eyes-open"):
        step_names(["12=sleep"])
