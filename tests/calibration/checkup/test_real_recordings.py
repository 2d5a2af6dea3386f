"""The findings on real recordings, as they are and with planted faults."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.checkup.examination import examine_files
from calibration.checkup.eyes import sides_finding
from calibration.checkup.steps import StepSignals
from calibration.readers import open_recording
from calibration.recording import Marker
from calibration.session.trials import eye_cues
from tests.support.checkup import amiss, changed, in_memory, with_fault


@pytest.fixture(scope="module")
def pair(shared_data):
    """Half a minute with open eyes, and half a minute with closed."""
    files = {"eyes-open": "64ch-rest.edf", "eyes-closed": "64ch-eyes-closed.edf"}
    opened = {step: open_recording(shared_data / "formats" / name) for step, name in files.items()}
    return {step: in_memory(r.read(0, 4800), r.ch_names, r.sfreq) for step, r in opened.items()}


def examined(steps, change=lambda recording: recording):
    found = examine_files(None, {step: change(each) for step, each in steps.items()}, {})
    return {each.name: each for each in found}


def test_alpha_rises_with_closed_eyes_and_not_the_other_way_round(pair):
    found = examined(pair)
    assert found["alpha"].grade == "passed" and "peaks at 10." in found["alpha"].figure
    assert "failed" not in amiss(found.values()).values()
    exchanged = dict(zip(pair, reversed(pair.values()), strict=True))
    assert examined(exchanged)["alpha"].grade == "doubtful"


@pytest.mark.parametrize(
    ("change", "name", "words"),
    [
        (lambda each: with_fault(each, "reversed"), "order", "reversed"),
        (lambda each: with_fault(each, "bridge"), "bridges", "FC1"),
        (lambda each: with_fault(each, "noise"), "eeg", "noise"),
        (lambda each: replace(each, sfreq=128.0), "rate", "160 Hz"),
        (lambda each: replace(each, sfreq=320.0), "rate", "160 Hz"),
        (lambda each: replace(each, sfreq=80.0), "rate", "160 Hz"),
    ],
)
def test_a_planted_fault_is_named(pair, change, name, words):
    finding = examined(pair, change)[name]
    assert finding.grade == "failed" and words in finding.figure + finding.mend


def test_one_channel_of_noise_and_a_bridge_are_named_on_an_epoc(shared_data):
    def spoil(samples):
        samples[3] = np.random.default_rng(0).normal(4200, 20, samples.shape[1])
        samples[7] = samples[6]
        return samples[:, :3840]

    recording = changed(open_recording(shared_data / "nback" / "p1_run1.edf"), spoil)
    found = examined({"eyes-open": recording})
    assert amiss(found.values()) == {"electrodes": "doubtful", "bridges": "failed"}
    assert "FC5" in found["electrodes"].figure and "O1 and O2" in found["bridges"].figure


def test_large_slow_waves_at_the_back_do_not_fail_a_person_who_did_not_blink(pair):
    closed = pair["eyes-closed"]
    assert examined({"eyes-closed": closed, "blink": closed})["blinks"].grade == "doubtful"


def test_real_looks_to_the_left_tell_the_sides(shared_data):
    looks = open_recording(shared_data / "face" / "lookleft.edf")
    # Each cut of 1.5 s begins with the look, which a cue would precede by a reaction time.
    cues = tuple(Marker(1.5 * cut - 0.2, 1, "left") for cut in range(1, 20))
    marked = replace(looks, markers=cues)
    grades = [
        next(f.grade for f in examine_files(each, {}, {}) if f.name == "sides")
        for each in (marked, with_fault(marked, "swapped"))
    ]
    assert grades == ["passed", "failed"]


def eye_steps(recording, seconds, look_uv):
    """Eye steps cut from real EEG, to which looks of that size between the temples are added."""
    samples, second = recording.read(0, recording.n_samples), round(recording.sfreq)
    cues, left = eye_cues(seconds), recording.ch_names.index("AF7")
    for start in range(1, int(recording.duration) - seconds, 6):
        step = samples[:, (start - 1) * second : (start + seconds) * second].copy()
        for at, cue in enumerate(cues, 1):
            side = {"left": 1, "right": -1}.get(cue.stimulus, 0)
            step[left, round((at + 0.2) * second) : round((at + 1.2) * second)] += (
                side * look_uv / 2
            )
        looked = in_memory(step, recording.ch_names, recording.sfreq)
        signals = StepSignals(recording.ch_names, recording.sfreq)
        for at, cue in enumerate(cues, 1):
            signals.add(cue.stimulus, looked, at, at + 1)
        yield signals


@pytest.mark.parametrize(("seconds", "most"), [(12, 0.05), (18, 0.02)])
def test_chance_seldom_passes_or_swaps_eyes_that_did_not_follow(shared_data, seconds, most):
    recordings = [open_recording(file) for file in (shared_data / "sequence").glob("*.edf")]

    def grades(look_uv):
        steps = (step for each in recordings for step in eye_steps(each, seconds, look_uv))
        return np.array([sides_finding(step).grade for step in steps])

    assert np.mean(grades(0) != "doubtful") <= most
    assert np.mean(grades(150) == "passed") >= 0.95


@pytest.mark.parametrize(
    "name",
    [
        "nback/p2_run2.edf",
        "sam40/s05_run3_relax.edf",
        "eegmat/s28_rest.edf",
        "days/p4_day2_part5.edf",
        "days/p4_day4_part7.edf",
        "sequence/p07.edf",
        "gaze/game.edf",
    ],
)
def test_a_sound_recording_raises_no_alarm(shared_data, name):
    found = examine_files(open_recording(shared_data / name), {}, {})
    assert found[0].grade == "passed" and amiss(found) == {}


def test_a_headset_that_is_off_the_head_is_not_eeg(shared_data):
    recording = open_recording(shared_data / "formats" / "emotivpro-v2.csv")
    assert amiss(examine_files(recording, {}, {})) == {"eeg": "failed"}


def test_strong_hum_at_twice_the_mains_frequency_doubts_the_rate(shared_data):
    recording = open_recording(shared_data / "days" / "p2_day1_part1.edf")
    samples = recording.read(0, round(60 * recording.sfreq))
    doubled = in_memory(samples, recording.ch_names, 2 * recording.sfreq)
    assert amiss(examine_files(doubled, {}, {}))["rate"] == "doubtful"
