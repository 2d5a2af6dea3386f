import pytest

from calibration.experiment.multitask.scenario import load_scenario
from monitor.apps.run import add_task, make_service
from monitor.settings import Settings
from tests.calibration.analysis.recorded import scripted
from tests.support.service import refusal


@pytest.mark.parametrize("command", ["run", "experiment"])
@pytest.mark.parametrize(
    ("line", "named"),
    [('difficulty = "brutal"', "conditions.a.difficulty"), ('aid = "yoked:nobody"', "nobody")],
)
def test_a_bad_scenario_or_a_missing_partner_stops_the_start(command, line, named, model, tmp_path):
    (tmp_path / "s.toml").write_text(f'order = ["a"]\n[conditions.a]\n{line}')
    flags = ("--source", "sim:epoc", "--model", model, "--http", "127.0.0.1:0")
    folder = ("--record" if command == "run" else "--out", tmp_path / "out")
    assert named in refusal(*flags, *folder, "--task", tmp_path / "s.toml", command=command)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("for_all", [False, True])
def test_a_yoked_block_plays_the_script_of_the_partners_block(tmp_path, for_all):
    log = [(0, "automation", "normal"), (1, "marker", "helped"), (17, "marker", "end")]
    partner = scripted(tmp_path / "p01", "p01", 1, log=log)
    theirs, own = partner / "scenario.toml", tmp_path / "own.toml"
    theirs.write_text('seed = 9\norder = ["helped"]\n[conditions.helped]')
    own.write_text('order = ["copy"]\n[conditions.copy]\n' + 'aid = "yoked:p01"' * (not for_all))
    aid = f"yoked:{partner}" if for_all else "off"
    settings = Settings(source="sim:epoc", no_model=True, task=str(own), aid=aid)
    played = add_task(make_service(settings)).scenario.block_script(0)
    assert played == load_scenario(str(theirs)).block_script(0)
    assert played != load_scenario(str(own)).block_script(0)


def test_the_task_needs_its_page(model):
    assert "--http cannot be off" in refusal(
        "--source", "sim:epoc", "--model", model, "--task", "short"
    )
