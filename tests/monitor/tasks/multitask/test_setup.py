import pytest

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


def test_the_task_needs_its_page(model):
    assert "--http cannot be off" in refusal(
        "--source", "sim:epoc", "--model", model, "--task", "short"
    )
