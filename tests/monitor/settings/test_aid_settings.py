import pytest

from models.errors import WorkloadError
from monitor.settings import Settings, load_settings


def test_a_files_conditions_keep_their_spelling_and_partners_start_from_its_folder(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text(
        'aid = "random:p01"\n[aid-for]\n"2-Back, load=high" = "yoked:a=b#x"\neasy = "OFF"\n'
    )
    settings = load_settings(path, {}, {})
    assert settings.aid == f"random:{tmp_path / 'p01'}"
    assert settings.aid_for == (f"2-Back, load=high=yoked:{tmp_path / 'a=b#x'}", "easy=off")
    assert load_settings(path, {"aid_for": ["a,b=always"]}, {}).aid_for == ("a,b=always",)
    assert load_settings(None, {}, {"WORKLOAD_AID_FOR": "a=off,b=off"}).aid_for == (
        "a=off",
        "b=off",
    )
    assert Settings(aid_for={"easy": "off"}).aid_for == ("easy=off",)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"aid": "sham"}, "no aid 'sham'"),
        ({"aid_for": ["off"]}, "must be CONDITION=KIND"),
        ({"aid_for": ["=off"]}, "must be CONDITION=KIND"),
        ({"aid_for": {"easy": "of"}}, "no aid 'of'"),
        ({"aid_seed": -1}, "aid_seed is -1"),
    ],
)
def test_a_bad_aid_is_refused(given, complaint):
    with pytest.raises(WorkloadError, match=complaint):
        Settings(**given)
