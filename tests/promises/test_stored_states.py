"""A recording replays to the automation states that it had live."""

import json
from pathlib import Path

from calibration import score
from calibration.recording.provenance import read_provenance, recorded_automation
from models import load_model
from models.automation import Policy, replay
from tests.support.commands import run_workload

# Made by version 0.2.0 with its default policy: simulated rest, then work, on an unfamiliar head.
FOLDER = Path(__file__).parents[1] / "fixtures" / "recording-v2-assist"
LIVE = recorded_automation(FOLDER)[:-1]  # the last says that the monitor stopped


def replayed(policy):
    model = load_model(FOLDER / "recording.model")
    changes = replay(policy, score(FOLDER, model), model.levels, model).changes
    return [(change.elapsed, change.state) for change in changes]


def test_a_recording_of_0_2_replays_to_its_live_states_by_its_stored_policy():
    assert replayed(read_provenance(FOLDER).policy) == LIVE == [(5, "engage"), (15, "assist")]


def test_and_by_the_settings_that_it_ran_with_unless_they_ask_for_todays_rules(tmp_path):
    def scored(text):
        (tmp_path / "settings.toml").write_text(f"[policy]\n{text}")
        result = run_workload("score", FOLDER, "--policy", tmp_path / "settings.toml", "--json")
        changes = json.loads(result.err.splitlines()[-1])["changes"]
        return [(change["elapsed"], change["state"]) for change in changes]

    assert scored("dwell_seconds = 3") == LIVE
    assert scored("allow_unfamiliar = false\ncooldown_delays_assist = false") == replayed(Policy())


def test_todays_default_would_help_sooner_and_then_refuse_that_head():
    assert replayed(Policy()) == [(5, "engage"), (11, "assist"), (19, "unknown")]
