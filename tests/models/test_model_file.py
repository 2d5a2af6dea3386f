import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.training import train
from models.errors import WorkloadError
from models.model_file import is_model_file, load_model, save_model
from models.recipes import BUILT_IN
from tests.support.eeg import (
    probabilities_of,
    readings_of,
    simulated_eeg,
    simulated_manifest,
    simulated_model,
)

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSION_1 = FIXTURES / "model-v1.model"


@pytest.mark.parametrize("recipe", BUILT_IN)
def test_each_recipe_is_trained_stored_and_run(recipe, tmp_path):
    manifest = simulated_manifest(levels=("low", "high"), runs=2, block_seconds=8)
    model = train(manifest, recipe=recipe, validate=False)
    save_model(model, tmp_path / "new" / "m")
    loaded = load_model(tmp_path / "new" / "m")
    assert loaded.describe() == model.describe()
    low, high = (readings_of(simulated_eeg(6, load), model=loaded) for load in (0.0, 1.0))
    assert high == readings_of(simulated_eeg(6, 1.0), model=model)
    assert high[-1].index > low[-1].index + 0.1
    assert high[1].elapsed - high[0].elapsed == 0.5


def test_a_version_1_model_gives_the_readings_it_always_gave():
    stored = json.loads((FIXTURES / "model-v1-readings.json").read_text())
    model = load_model(VERSION_1)
    readings = readings_of(np.array(stored["simulated_samples"]), model=model)
    np.testing.assert_allclose(probabilities_of(readings), stored["probabilities"], atol=1e-6)
    assert (model.levels, model.held_out.split) == (("low", "medium", "high"), "run")


def test_loading_and_running_need_neither_scikit_learn_nor_scipy(tmp_path):
    save_model(simulated_model(), tmp_path / "m")
    program = f"import sys, models; models.load_model({str(tmp_path / 'm')!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "models.decoding.decoder" in loaded
    assert not {"sklearn", "scipy", "meegkit", "mne"} & set(loaded)


def rewritten(folder, name, change, stored=VERSION_1):
    path = folder / "changed.model"
    with zipfile.ZipFile(stored) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for entry in old.namelist():
            content = change(old.read(entry)) if entry == name else old.read(entry)
            if content is not None:
                new.writestr(entry, content)
    return path


def packed(array):
    file = io.BytesIO()
    np.save(file, array, allow_pickle=True)
    return lambda _: file.getvalue()


def header(**changes):
    return lambda content: json.dumps({**json.loads(content), **changes})


def figure(**changes):
    return lambda content: header(held_out=json.loads(content)["held_out"] | changes)(content)


@pytest.mark.parametrize("change", [figure(verdict="good"), header(levels=["c", "b", "a"])])
def test_any_edit_of_a_version_2_model_is_refused(tmp_path, change):
    stored = FIXTURES / "models-v2" / "default.model"
    with pytest.raises(WorkloadError, match="changed after it was saved"):
        load_model(rewritten(tmp_path, "model.json", change, stored))


def test_a_version_1_model_can_be_saved_again(tmp_path):
    save_model(load_model(VERSION_1), tmp_path / "m")
    assert load_model(tmp_path / "m").describe() == load_model(VERSION_1).describe()


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("decoder/slope.npy", packed(np.array([print], object)), "not an array of numbers"),
        ("decoder/slope.npy", packed(np.array(np.nan)), "not finite"),
        ("decoder/slope.npy", lambda _: None, "missing"),
        ("decoder/head0/weights.npy", packed(np.ones((3, 3))), "damaged"),
        ("cleaner/covariance.npy", lambda old: old[:-8], "size that it states"),
        ("model.json", header(version=99), "Upgrade"),
        ("model.json", header(levels=["a", "b"]), "levels"),
        ("model.json", header(levels=["high", "medium", "low"]), "changed after it was saved"),
        ("model.json", figure(accuracy=7.0), "accuracy is not between 0 and 1"),
        ("decoder/slope.npy", packed(np.array(9.0)), "changed after it was saved"),
        ("model.json", header(channels=["Cz"]), "channels"),
        ("model.json", lambda _: "[" * 100_000, "damaged"),
        ("model.json", lambda _: "[]", "damaged"),
    ],
)
def test_a_malformed_model_is_refused_with_the_cause(tmp_path, name, change, cause):
    with pytest.raises(WorkloadError, match=cause):
        load_model(rewritten(tmp_path, name, change))


def test_a_small_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("models.model_file.MAX_BYTES", 4 * 2**20)
    path = rewritten(tmp_path, "decoder/slope.npy", lambda _: bytes(5 * 2**20))
    with pytest.raises(WorkloadError, match=r"unpacked.*limit of 4 MB"):
        load_model(path)


@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, place, flip, cut):
    content = bytearray(VERSION_1.read_bytes())
    position = int(place * len(content))
    content[position] ^= flip
    path = tmp_path_factory.mktemp("damaged") / "m"
    path.write_bytes(content[:position] if cut else content)
    try:
        model = load_model(path)
    except WorkloadError as error:
        assert str(path) in str(error)
    else:
        whole = load_model(VERSION_1)
        assert model.describe() == whole.describe()
        assert all(np.array_equal(model.arrays[name], a) for name, a in whole.arrays.items())


def test_a_failed_write_keeps_the_old_model(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m"
    path.write_bytes(VERSION_1.read_bytes())
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(WorkloadError, match="No space left"):
        save_model(simulated_model(), path)
    assert list(tmp_path.iterdir()) == [path]
    assert is_model_file(path)
    assert path.read_bytes() == VERSION_1.read_bytes()
