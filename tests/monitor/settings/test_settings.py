import dataclasses
import enum
import tomllib
from pathlib import Path

import pytest

from calibration.recording import ReadOptions
from models.errors import WorkloadError
from monitor.automation import Policy
from monitor.settings import Settings, load_policy, load_settings
from monitor.settings.fields import FLAGS
from monitor.sources import SourceOptions, make_source

ROOT = Path(__file__).parents[3]
FIXTURE = ROOT / "tests" / "fixtures" / "settings-v1.toml"


@pytest.fixture
def load(tmp_path):
    def load(text="", flags=None, encoding="utf-8", **environment):
        path = tmp_path / "settings.toml"
        path.write_bytes(text.encode(encoding))
        return load_settings(path, flags, environment)

    return load


def test_the_first_format_still_opens():
    settings, folder = load_settings(FIXTURE, environment={}), FIXTURE.parent
    written = tomllib.loads(FIXTURE.read_text(encoding="utf-8"))
    for key in written.keys() - {"version", "policy", "source", "http_name"}:
        is_path = FLAGS[key].metadata["kind"] is Path
        assert getattr(settings, key) == (folder / written[key] if is_path else written[key])
    assert settings.source == f"file:{folder / 'rest.edf'}"
    assert settings.http_name == ("monitor.example", "desk-4")
    assert settings.policy == load_policy(FIXTURE, {}) == Policy(0.8, 0.1, 0.05, 4, 30)
    assert settings.source_options() == SourceOptions(
        ReadOptions(250, "Fz,Cz,Pz", "mV", "cyton", "EEG", "cp1252", salvage=True),
        timeout=20,
        seed=7,
        brainflow_params="serial_port=COM3",
        cortex_url="wss://localhost:7000",
        cortex_ca=str(folder / "emotiv.pem"),
        cortex_credentials=str(folder / "emotiv.txt"),
    )


def test_every_option_of_a_source_is_a_setting_and_every_setting_is_in_the_docs():
    options = dataclasses.fields(SourceOptions) + dataclasses.fields(ReadOptions)
    assert {option.name for option in options} - {"read"} <= FLAGS.keys()
    manual = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    assert [name for name in FLAGS if f"`{name}`" not in manual] == []


def test_the_example_holds_the_default_policy():
    assert load_settings(ROOT / "examples" / "settings.toml", environment={}).policy == Policy()


def test_flags_win_over_the_environment_which_wins_over_the_file(load):
    settings = load(
        'operator = "file"\nduration = 1\nseed = 1\njson = true\n[policy]\ndwell_seconds = 1',
        {"operator": "flag", "duration": None, "json": False},
        WORKLOAD_OPERATOR="environment",
        WORKLOAD_DURATION="2",
        WORKLOAD_SEED="",
        WORKLOAD_POLICY_DWELL_SECONDS="7",
    )
    assert (settings.operator, settings.duration, settings.seed) == ("flag", 2, 1)
    assert (settings.json, settings.policy.dwell_seconds) == (False, 7)


def test_the_environment_can_name_the_file():
    assert load_settings(environment={"WORKLOAD_SETTINGS": str(FIXTURE)}).seed == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(load, encoding):
    settings = load(
        'Operator = "Zoë"\r\nbaseline-seconds = "5"\r\nmqtt =\xa0"OFF"', encoding=encoding
    )
    assert (settings.operator, settings.baseline_seconds, settings.mqtt) == ("Zoë", 5, "off")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("basline_seconds = 5", "'basline_seconds'.*Did you mean 'baseline_seconds'"),
        ("[policy]\ndwell = 5", "'policy.dwell'.*Did you mean 'policy.dwell_seconds'"),
        ("[policy]\nmqtt = 'off'", "Move mqtt above"),
        ("hysteresis = 0.2", r"under \[policy\]"),
        ("xyzzy = 1", "'xyzzy'.*flags of `workload run`"),
        ("duration = 'long'", "duration in .* takes a number"),
        ("duration = true", "duration in .* takes a number"),
        ("duration = nan", "duration in .* is nan"),
        ("broker_port = 70000", "0 to 65535"),
        ("json = 'perhaps'", "true or false"),
        ("baseline_seconds = 0.5", "at least 2 s"),
        ("lsl_scope = 'world'", "machine, link, site"),
        ("operator = 'a/b'", "operator ID"),
        ("\nsource = lsl", "not valid TOML.*line 2"),
        ('model = "C:\\new\\a.model"', "single quotes"),
        ('model = "C:\\new\\b.model"', "single quotes"),
        ("seed = 1\nSeed = 2", "twice"),
        ("version = 2", "not a version 1"),
        ("x = " + "[" * 2000, "not valid TOML"),
        ("seed = 0x" + "f" * 5000, "line 1 has a number of over"),
        ("broker_port = 1.5", "a whole number, not 1.5"),
        ("operator = 1.10", "text in quotes"),
        ("record = true", "a path in quotes"),
    ],
    ids=range(23),
)
def test_a_mistake_is_named(load, text, cause):
    with pytest.raises(WorkloadError, match=cause):
        load(text)


def test_only_a_near_miss_in_the_environment_is_remarked_on(load, caplog):
    load(WORKLOAD_MQTT_PASWORD="hunter2", WORKLOAD_IDENTITY_POOL="theirs")
    assert caplog.messages == [
        "WORKLOAD_MQTT_PASWORD is not a setting. Did you mean WORKLOAD_MQTT_PASSWORD?"
    ]


def test_secrets_come_from_the_environment_or_a_file_and_are_never_shown(load, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("filed-hunter2\r\n", encoding="utf-16")
    text = "mqtt = 'mqtt://ann:url-hunter2@broker'\nmqtt_password_file = 'secret'"
    text += "\nhttp_token_file = 'secret'"
    settings = load(text, WORKLOAD_HTTP_TOKEN="given-hunter2")
    assert (settings.mqtt_password, settings.http_token) == ("filed-hunter2", "given-hunter2")
    assert "hunter2" not in repr(settings)
    by_flag = load("", {"http_token_file": str(secret)}, WORKLOAD_HTTP_TOKEN="given")
    assert by_flag.http_token == "filed-hunter2"


@pytest.mark.parametrize(
    "text",
    [
        "mqtt_password = 'hunter2'",
        "mqtt_pasword = 'hunter2'",
        "mqtt = mqtt://ann:hunter2@broker",
        "mqtt = ['mqtt://ann:hunter2@broker', 1]",
        "mqtt_password_file = 'two-lines'",
    ],
)
def test_no_error_repeats_a_secret(load, tmp_path, text):
    (tmp_path / "two-lines").write_text("ann\nhunter2\n")
    with pytest.raises(WorkloadError) as refusal:
        load(text)
    assert "hunter2" not in str(refusal.value)


def test_a_file_that_holds_only_a_policy_needs_no_table(tmp_path):
    path = tmp_path / "policy.toml"
    path.write_text("dwell_seconds = 8")
    assert load_policy(path, {}) == Policy(dwell_seconds=8)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"http_name": "desk-4"}, "http_name takes a list"),
        ({"duration": "10"}, "duration takes a number"),
        ({"baseline_seconds": -5}, "baseline_seconds is -5"),
        ({"json": "no"}, "json takes True or False"),
        ({"mqtt": None}, "mqtt takes a string"),
        ({"model": 3}, "model takes a path"),
        ({"operator": "a/b"}, "operator ID"),
        ({"markers": " "}, "--markers"),
        ({"markers": "Workload-default-Events"}, "own events"),
        ({"policy": {"assist_above": 0.8}}, "takes a Policy"),
        ({"model": "a.model", "no_model": True}, "contradict"),
    ],
)
def test_a_mistake_in_python_is_named(mistake, cause):
    with pytest.raises(WorkloadError, match=cause):
        Settings(**mistake)


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("operator", 7, "7"),
        ("mqtt_password", 1234, "1234"),
        ("board", 0, "0"),
        ("seed", -1, -1),
        ("seed", 2**40, 2**40),
        ("seed", 3.0, 3),
        ("broker_port", "1883", 1883),
        ("timeout", float("inf"), float("inf")),
        ("baseline_seconds", False, 0),
        ("json", 2, True),
        ("record", "", None),
        ("record", False, None),
        ("policy", {}, None),
        ("http_name", None, ()),
    ],
)
def test_python_may_give_any_value_whose_meaning_is_plain(name, given, meant):
    assert getattr(Settings(**{name: given}), name) == meant


def test_the_simulator_runs_on_a_negative_seed():
    source = make_source("sim:epoc", Settings(seed=-1).source_options())
    source.open()
    assert source.read(30).data.shape[0] == 14


def test_python_may_give_a_path_as_text_and_names_as_a_list():
    settings = Settings(record="kept", http_name=["a"], duration=float("inf"))
    assert (settings.record, settings.http_name) == (Path("kept"), ("a",))


def test_the_later_of_model_and_no_model_wins(load):
    assert load("model = 'a.model'", {"no_model": True}).model is None
    assert load("no_model = true", {"model": "a.model"}).no_model is False
    assert load("model = 'a.model'", {"no_model": False}, WORKLOAD_NO_MODEL="1").model
    with pytest.raises(WorkloadError, match="contradict"):
        load("", {"model": "a.model", "no_model": True})


def test_a_chance_model_is_allowed_by_the_policy(load):
    assert load("[policy]\nallow_chance_model = true").policy.allow_chance_model is True
    assert load("[policy]\nallow_unfamiliar = true").policy == Policy(allow_unfamiliar=True)
    assert load("[policy]\ncooldown_seconds = 10").policy.cooldown_delays_assist is True
    assert load("[policy]\nmin_assist_seconds = 20").policy.cooldown_delays_assist is False


@pytest.mark.parametrize(
    "url", ["mqtts://ann:hunter2@broker:8883", "mqtts://ann:hunter2@/x@broker:8883"]
)
def test_the_settings_that_a_recording_keeps_hold_no_secret(url):
    kept = Settings(mqtt=url, mqtt_password="hunter2", http_token="hunter2").without_secrets()
    assert kept["mqtt"] == "mqtts://broker:8883"
    assert "hunter2" not in str(kept)


def test_the_live_marker_stream_is_not_looked_for_in_a_replayed_file():
    assert Settings(markers="Task", stream="amp").source_options().read.markers is None


def test_enums_mappings_and_full_width_digits_are_taken_by_their_values():
    desk = enum.Enum("Desk", {"A": "desk-4"}, type=str).A
    settings = Settings(operator=desk, trial_markers={"stim": 1})
    assert (f"{settings.operator}", settings.trial_markers) == ("desk-4", ("stim",))
    assert load_settings(environment={"WORKLOAD_DURATION": "\uff16\uff10"}).duration == 60
