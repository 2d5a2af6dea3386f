"""The report on an exported manifest is that on the manifest."""

import pytest

from calibration import report_study
from tests.calibration.analysis.recorded import scripted
from tests.calibration.analysis.recorded import table as table_of
from tests.calibration.export.test_export import export, table
from tests.support.recordings import noise, write_edf

HEADER = "file,person,run,start,end,level,group,day,isa,TLX mental,hit rate,duration,comment"
NAMES = ("person", "run", "file", "row")  # which BIDS spells in its own way


@pytest.fixture
def manifest(tmp_path):
    """Two people on two days. Hard comes first, which its name would not tell."""
    rows = [HEADER]
    for n, (person, day) in enumerate((p, d) for p in ("ann", "bo") for d in (1, 2)):
        write_edf(tmp_path / f"{n}.edf", noise(3, 20 * 128, seed=n))
        who = f"{n}.edf,{person},{day}"
        when = f"{'novice' if person == 'ann' else 'expert'},2025-03-0{day}"
        rows += [
            f"{who},10.5,20,hard,{when},4,{70 + n},0.{n}5,12,tired",
            f"{who},2,10.5,easy,{when},2,-99,0.9{n},8,fine",
            f"{who},0,2,eye-calibration,{when},,,,,",
        ]
    (path := tmp_path / "manifest.csv").write_text("\n".join(rows))
    return path


def without_names(rows):
    return [{key: value for key, value in row.items() if key not in NAMES} for row in rows]


def test_groups_days_ratings_and_values_reach_the_report(tmp_path, manifest, no_figures, caplog):
    export(tmp_path / "bids", manifest)
    assert "'comment' holds text" in caplog.text
    direct, exported = (
        report_study(source, tmp_path / "out", baseline_seconds=0)
        for source in (manifest, tmp_path / "bids")
    )
    first = next(row for row in exported.block_rows() if row["condition"] == "hard")
    names = ("group", "day", "isa", "tlx_mental", "hit_rate")
    assert [first[name] for name in names] == ["novice", "2025-03-01", 4, 70, 0.05]
    assert exported.conditions == direct.conditions == ["hard", "easy"]
    for rows in (lambda study: study.block_rows(), lambda study: study.rows):
        pairs = zip(without_names(rows(exported)), without_names(rows(direct)), strict=True)
        for found, expected in pairs:
            # The export stores 32-bit floats.
            close = {k: pytest.approx(v, 1e-4) for k, v in expected.items() if isinstance(v, float)}
            assert found == expected | close


def test_what_the_task_sent_during_a_manifests_blocks_is_kept_too(tmp_path, no_figures):
    scripted(tmp_path / "run", "ann", 2, ("value", "hits", 7), ("note", "sneezed"), 6)
    (path := tmp_path / "manifest.csv").write_text(f"{HEADER}\nrun,ann,1,1,7,easy")
    export(tmp_path / "bids", path)
    study = report_study(tmp_path / "bids", tmp_path / "out")
    assert [(row["condition"], row["hits"]) for row in study.block_rows()] == [("easy", 7)]
    assert [row["text"] for row in table_of(tmp_path / "out" / "notes.csv")] == ["sneezed"]


def test_an_anonymous_export_gives_away_no_date_as_a_day(tmp_path, manifest):
    export(tmp_path / "bids", manifest, "--anonymous")
    days = [row["day"] for row in table(tmp_path / "bids/sub-02/sub-02_sessions.tsv")]
    assert days == ["label-1", "label-2"]
