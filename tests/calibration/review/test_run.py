import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from calibration.recording.provenance import read_log
from calibration.recording.writer import FORMAT_VERSION
from calibration.review.notes import NOTES_NAME, Note, read_notes, write_note
from calibration.review.run import ReviewedRun
from models.errors import WorkloadError
from tests.calibration.review.shifts import (
    HIGH,
    LOST,
    SPIKE,
    START,
    shared_shift,
    write_lines,
    write_shift,
)

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(shared_shift(), tmp_path / "shift")


def spans(stretches):
    return [(round(one.start - START, 2), round(one.end - START, 2)) for one in stretches]


def spike_time(run, near):
    (excerpt,) = run.eeg.excerpts(near - 5, near + 5)
    first_channel = excerpt.for_drawing()[0]
    assert first_channel.max() == pytest.approx(SPIKE, abs=50)
    return excerpt.segment.time_at(excerpt.first + np.argmax(first_channel))


def edit(file, change):
    write_lines(file, change([json.loads(line) for line in file.read_text().splitlines()]))


def test_episodes_conditions_and_the_causes_of_unknown_are_in_clock_time():
    run = ReviewedRun(shared_shift())
    assert (run.start, run.end, run.remarks) == (START, START + 600, [])
    assert spans(run.episodes) == [(100, 160), (500, 530)]
    assert [(one.reason, one.override) for one in run.episodes] == [
        (HIGH, False),
        ("A person set assist.", True),
    ]
    assert ([block.name for block in run.blocks], spans(run.blocks)) == (["climb"], [(30, 300)])
    unknown = [one for one in run.states if one.state == "unknown" and one.start >= START + 400]
    assert spans(unknown) == [(400, 422), (422, 425)]
    assert unknown[0].reason == f"There was no signal. {LOST}"
    assert "not yet lasted long enough" in unknown[1].reason
    assert all(one.reason for one in run.states)
    assert [one.start for one in run.states[1:]] == [one.end for one in run.states[:-1]]


def test_the_eeg_stays_with_the_clock_though_the_amplifier_runs_fast(tmp_path):
    run = ReviewedRun(write_shift(tmp_path, fast=0.005))
    happened = START + 250 / 1.005  # over a second before the nominal rate would have it
    assert spike_time(run, happened) == pytest.approx(happened, abs=0.02, rel=0)
    assert spans(run.blocks)[0] == pytest.approx((30 / 1.005, 300 / 1.005), abs=0.02)


def test_a_gap_has_no_eeg_and_its_edges_have_what_there_is():
    eeg = ReviewedRun(shared_shift()).eeg
    assert eeg.excerpts(START + 402, START + 418) == []
    before, after = eeg.excerpts(START + 398, START + 423)
    assert (before.read().shape, after.read().shape) == ((14, 2 * 128), (14, 3 * 128))


@pytest.mark.parametrize(
    ("rate", "usual", "judged"),
    [(40, 14, "high"), (24, 14, "usual"), (2, 14, "low"), (8, 2, "usual"), (None, 14, None)],
)
def test_blinks_are_judged_against_the_run(folder, rate, usual, judged):
    def blinking(rows):
        return [r | {"blink_rate": rate if r["time"] < START + 60 else usual} for r in rows]

    edit(folder / "measures.jsonl", blinking)
    compared = ReviewedRun(folder).compare(START + 40, START + 50)
    assert (compared.blinks, compared.muscle, compared.computed) == (judged, "usual", False)


def test_a_run_of_the_first_release_gets_its_gap_and_its_measures_from_what_it_has(folder):
    for name in ("recording.json", "measures.jsonl"):
        (folder / name).unlink()
    header, markers = folder / "part-0001.vhdr", folder / "part-0001.vmrk"
    header.write_bytes(header.read_bytes().replace(b"format %d" % FORMAT_VERSION, b"format 1"))
    lines = [line for line in markers.read_text().splitlines() if "target" not in line]
    markers.write_text("\n".join(lines).replace(",20260302140700000000", "") + "\n")
    fields = ("time", "type", "value", "reason")
    edit(folder / "events.jsonl", lambda rows: [{key: r[key] for key in fields} for r in rows])
    run = ReviewedRun(folder)
    assert run.eeg.segments[0].part.gap_times == ()
    assert [float(segment.times[0]) - START for segment in run.eeg.segments] == [0, 420]
    assert spans(run.episodes) == [(100, 160), (500, 530)]
    compared = run.compare(START + 450, START + 460)
    # White noise of 10 µV has this much from 30 to 45 Hz, of 64.
    assert compared.now["muscle"] == pytest.approx(10 * (15 / 64) ** 0.5, rel=0.15)
    assert (compared.computed, compared.muscle) == (True, "usual")


def test_stored_runs_show_what_they_published():
    folder = FIXTURES / "recording-v2-assist"
    run = ReviewedRun(folder)
    assert [one.index for one in run.readings] == [r["index"] for r in read_log(folder, "reading")]
    (episode,) = run.episodes
    assert (episode.start, episode.end) == pytest.approx(
        (1798105552.543, 1798105563.546), abs=0.002, rel=0
    )
    assert run.levels == ["low", "medium", "high"]

    fast = ReviewedRun(FIXTURES / "recording-v2")  # its samples ran ahead of the clock
    (engaged,) = (one for one in fast.states if one.state == "engage")
    assert engaged.end - engaged.start == pytest.approx(1, abs=0.01)
    first = ReviewedRun(FIXTURES / "recording-v1")
    assert [event.value for event in first.events] == ["tâche, 1"]
    assert "holds no readings" in first.remarks[-1]
    third = ReviewedRun(FIXTURES / "recording-v3")
    assert [(b.name, b.remark) for b in third.blocks][-1] == ("end", "it was broken off")


def test_a_killed_run_ends_where_its_files_do(folder):
    for name in ("readings.jsonl", "events.jsonl"):
        edit(folder / name, lambda rows: [row for row in rows if row["time"] <= START + 130])
    with (folder / "readings.jsonl").open("a") as log:
        log.write('{"schema":1,"operator":"def')
    with (folder / "part-0001.eeg").open("r+b") as samples:
        samples.truncate(130 * 128 * 14 * 4 + 5)
    run = ReviewedRun(folder)
    assert (spans(run.episodes), run.episodes[0].cut) == ([(100, 130)], True)
    assert "1 damaged line of readings.jsonl" in " ".join(run.remarks)


@pytest.mark.parametrize("name", ["part-0001.eeg", "part-0001.vhdr", "recording.json"])
def test_a_lost_file_is_named_and_the_rest_is_shown(folder, name):
    (folder / name).unlink()
    run = ReviewedRun(folder)
    assert f"{name} is missing" in " ".join(run.remarks)
    assert spans(run.episodes) == [(100, 160), (500, 530)]


def test_a_clock_that_was_set_back_is_named(folder):
    def set_back(rows):
        return [row | {"time": row["time"] - 10 * (row["elapsed"] > 300)} for row in rows]

    edit(folder / "readings.jsonl", set_back)
    assert "clock was set back during the run. 19 readings" in ReviewedRun(folder).remarks[0]


def test_a_folder_with_nothing_in_it_is_refused(tmp_path):
    (tmp_path / "part-0001.eeg").touch()
    with pytest.raises(WorkloadError, match="nothing to review"):
        ReviewedRun(tmp_path)


def test_stored_notes_open_and_a_torn_line_spoils_no_later_one(tmp_path):
    stored = (FIXTURES / "review-notes-v1.jsonl").read_bytes()
    (tmp_path / NOTES_NAME).write_bytes(stored + b'{"id":"c","ti')
    write_note(tmp_path, Note("d", START + 5, "earlier"))
    remarks = []
    assert [note.text for note in read_notes(tmp_path, remarks)] == [
        "earlier",
        "Zoë asked for help",
    ]
    assert remarks == [f"1 damaged line of {NOTES_NAME} had to be left out."]
