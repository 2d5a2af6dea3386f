"""Real rest, cut into blocks, with a known difference between the levels added to it."""

import numpy as np
import pytest

from calibration import Block, Manifest, evaluate, open_recording, train
from calibration.evaluation.sentences import close_rivals, rival_warning
from calibration.recording.writer import RecordingWriter
from models import load_model, save_model
from models.channels import head_position, region_of
from tests.support.eeg import QUICK_RECIPE

SECONDS, SFREQ = 22, 128
MIXED, FIXED = "ehheehhe", "eeeehhhh"


@pytest.fixture
def planted(shared_data, tmp_path):
    rest = open_recording(shared_data / "eegmat" / "s00_rest.edf")
    samples = rest.read(0, len(MIXED) * SECONDS * SFREQ)
    times = np.arange(samples.shape[1]) / SFREQ

    def around(*centres):
        places = np.array([head_position(name) for name in rest.ch_names])
        distances = [np.linalg.norm(places - head_position(name), axis=1) for name in centres]
        return np.exp(-np.min(distances, axis=0) / 0.3)[:, None]

    def manifest(effect, order, ch_names=rest.ch_names):
        is_hard = np.repeat([letter == "h" for letter in order], SECONDS * SFREQ)
        rng = np.random.default_rng(0)
        blink = 120 * np.exp(-(((times % 2.3 - 1) / 0.09) ** 2))
        added = {
            "blinks": is_hard * blink * around("Fp1", "Fp2"),
            "alpha": ~is_hard * 30 * np.sin(2 * np.pi * 10.3 * times) * around("O1", "O2"),
            "jaw": is_hard
            * np.diff(rng.normal(0, 8, samples.shape), prepend=0)
            * around("T7", "T8"),
            "drift": samples * np.linspace(0, 1, len(times)) * around("Pz"),
        }[effect]
        with RecordingWriter(tmp_path / "planted.vhdr", ch_names, SFREQ) as writer:
            writer.write(samples + added)
        levels = [{"e": "easy", "h": "hard"}[letter] for letter in order]
        spans = [(n * SECONDS, (n + 1) * SECONDS, level) for n, level in enumerate(levels)]
        return Manifest(tuple(Block(tmp_path / "planted.vhdr", "p", "1", *span) for span in spans))

    return manifest


def peak(held_out):
    bands = held_out.patterns.items()
    values = {(band, name): change for band, own in bands for name, change in own.items()}
    band, name = max(values, key=lambda place: abs(values[place]))
    return band, region_of(name), np.sign(values[band, name])


def test_with_blinks_in_the_hard_blocks_the_eyes_are_named_and_the_map_is_frontal(
    planted, tmp_path
):
    save_model(train(planted("blinks", MIXED)), tmp_path / "m.model")
    held_out = load_model(tmp_path / "m.model").held_out
    assert held_out.rivals["eyes"] > 0.95
    assert "eyes" in close_rivals(held_out)
    assert rival_warning(held_out) in held_out.summary
    assert peak(held_out) in [("delta", "frontal", 1), ("theta", "frontal", 1)]


def test_with_alpha_in_the_easy_blocks_no_rival_is_named_and_the_map_is_posterior(planted):
    held_out = train(planted("alpha", MIXED)).held_out
    assert held_out.auc == held_out.live.auc > 0.95
    assert held_out.rivals["eyes"] < 0.65  # three minutes of rest give 0.5 ± 0.15 by luck
    assert rival_warning(held_out) == ""
    assert peak(held_out) == ("alpha", "occipital", -1)


def test_with_drift_and_a_fixed_order_the_clock_is_named(planted):
    held_out = train(planted("drift", FIXED)).held_out
    assert held_out.rivals["time"] > 0.95
    assert "clock" in rival_warning(held_out)
    assert held_out.verdict in ("unknown", "chance")


def test_with_a_tense_jaw_muscle_is_named_on_single_windows_too(planted):
    (result,) = evaluate(planted("jaw", MIXED), split="block", recipes=[QUICK_RECIPE]).results
    assert result.live is None
    assert close_rivals(result.held_out) == ["muscle"]
    assert peak(result.held_out) == ("gamma", "temporal", 1)


def test_without_known_electrodes_the_eyes_have_no_figure(planted):
    manifest = planted("blinks", MIXED, [f"ch{n}" for n in range(19)])
    held_out = train(manifest, recipe=QUICK_RECIPE).held_out
    assert held_out.rivals["eyes"] is None
    assert "eyes not measurable" in held_out.summary
