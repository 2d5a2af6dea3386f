from pathlib import Path

import pytest

from calibration.arguments import load_recipe
from calibration.training import train
from models.errors import WorkloadError
from models.model_file import load_model, save_model
from models.recipe import CLASSIFIERS
from models.recipes import built_in_recipe, parse_recipe
from tests.support.commands import run_workload
from tests.support.eeg import readings_of, simulated_eeg, simulated_manifest

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "recipe-v1.toml"


def test_a_users_recipe_sets_every_stage():
    model = train(simulated_manifest(), recipe=VERSION_1, validate=False)
    assert model.ch_names == ("AF3", "O1", "O2", "AF4")
    assert not model.needs_baseline
    assert model.recipe.features[0].bands == ((4, 8), (8, 12))
    assert len(model.arrays["decoder/head0/selected"]) in (2, 6)
    readings = readings_of(simulated_eeg(10, 1.0)[[0, 6, 7, 13]], model=model)
    assert [reading.elapsed for reading in readings[:2]] == [2.0, 3.0]
    assert readings[-1].index > 0.6


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_classifier_learns_and_is_stored(classifier, tmp_path):
    text = (
        f'features = ["power"]\nasr_cutoff = 0\nclassifier = {{kind = "{classifier}", trees = 20}}'
    )
    manifest = simulated_manifest(levels=("low", "high"), runs=2)
    save_model(train(manifest, recipe=parse_recipe(text, "mine"), validate=False), tmp_path / "m")
    model = load_model(tmp_path / "m")
    levels = [readings_of(simulated_eeg(8, load), model=model)[-1].level for load in (0.0, 1.0)]
    assert levels == ["low", "high"]


def test_the_first_releases_default_is_still_there_as_voting():
    released = load_model(VERSION_1.parent / "models-v1" / "default.model").recipe
    assert built_in_recipe("voting") == released.model_copy(update={"name": "voting"})


def test_a_version_2_recipe_opens():
    recipe = load_recipe(VERSION_1.with_name("recipe-v2.toml"))
    assert (recipe.scale, recipe.robustness, recipe.asr_cutoff) == ("ordered", 2, 20)


def test_a_version_3_recipe_opens():
    recipe = load_recipe(VERSION_1.with_name("recipe-v3.toml"))
    assert (recipe.gaze_robustness, recipe.remove_eyes, recipe.watch_before_asr) == (1, True, False)
    assert recipe.features == built_in_recipe("default-0.3").features
    assert recipe.zero == "blend"


def test_a_version_4_recipe_opens():
    recipe = load_recipe(VERSION_1.with_name("recipe-v4.toml"))
    assert (recipe.zero, recipe.gaze_patterns) == ("blend", "varied")
    assert recipe.features == built_in_recipe().features


@pytest.mark.parametrize(
    ("text", "name"), [("format = 3", "default"), ('base = "eye-free"', "eye-free")]
)
def test_a_file_written_for_the_third_release_gives_that_releases_recipe(text, name):
    released = load_model(VERSION_1.parent / "models-v3" / f"{name}.model").recipe
    assert parse_recipe(text, name) == released


def test_the_default_has_asr_and_gives_the_three_features_two_fifths_of_the_vote():
    recipe = built_in_recipe()
    votes = {feature.kind: feature.vote for feature in recipe.features}
    assert 0 < recipe.asr_cutoff <= 100
    assert all(feature.after_asr for feature in recipe.features if feature.kind != "power")
    assert votes["csp"] + votes["power"] + votes["negativity"] >= 0.4 * sum(votes.values())
    differences = {"name": "eye-free", "remove_eyes": True}
    assert built_in_recipe("eye-free") == recipe.model_copy(update=differences)


def test_what_a_recipe_leaves_out_comes_from_its_base():
    recipe = parse_recipe('base = "bandpower"\nwindow = 512', "long")
    assert (recipe.window, recipe.hop, recipe.asr_cutoff) == (512, 128, 5)


@pytest.mark.parametrize(
    ("text", "base"),
    [
        ("", "tangent"),
        ("format = 1", "voting"),
        ("format = 2", "tangent"),
        ("format = 3", "default-0.3"),
        ('format = 3\nbase = "default"', "default-0.3"),
        ("format = 4", "default"),
        ('base = "default"', "default"),
        ('format = 4\nbase = "eye-free"', "eye-free"),
        ('format = 1\nbase = "theta"', "theta"),
    ],
)
def test_a_file_without_a_base_keeps_the_default_of_its_format(text, base):
    assert parse_recipe(text, base) == built_in_recipe(base)


def test_the_second_releases_default_is_still_there_as_tangent():
    released = load_model(VERSION_1.parent / "models-v2" / "default.model").recipe
    assert built_in_recipe("tangent") == released.model_copy(update={"name": "tangent"})


@pytest.mark.parametrize(
    ("text", "said", "is_warned"),
    [
        ("", "from the recipe tangent: asr_cutoff = 0 (no ASR), classifier = ridge,", True),
        ("format = 1", "from the recipe voting: asr_cutoff = 20, classifier = ridge,", False),
        ("asr_cutoff = 0", "from the recipe tangent: classifier = ridge,", False),
    ],
)
def test_train_says_what_a_file_inherits(tmp_path, caplog, text, said, is_warned):
    (recipe := tmp_path / "mine.toml").write_text(f'features = ["power"]\n{text}')
    manifest = simulated_manifest(levels=("low", "high"), runs=1)  # nothing to hold out and test
    result = run_workload("train", manifest, "--recipe", recipe, "--out", tmp_path / "m")
    assert said in result.out
    assert ('base = "voting"' in result.err + caplog.text) == is_warned


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("windw = 128", "Unknown key 'windw' .did you mean 'window'"),
        ("window = ", "not valid TOML"),
        ("overlap = 0.9", "multiples of 8"),
        ("bands = [[30, 80]]", "under 64 Hz"),
        ("bands = [[8, 4]]", "under high"),
        ('bands = ["sigma"]', "one of delta"),
        ('classifier = "oracle"', "logistic"),
        ('features = ["magic"]', "tangent"),
        ("format = 5", "upgrade"),
        ("format = [3]", "reads 1 to 4"),
        ('base = "best"', "no recipe called 'best'"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(WorkloadError, match=cause):
        parse_recipe(text, "mine")


def test_a_recipe_saved_by_notepad_opens(tmp_path):
    (tmp_path / "r.toml").write_text("window = 512\r\n", encoding="utf-16")
    assert load_recipe(tmp_path / "r.toml").window == 512
