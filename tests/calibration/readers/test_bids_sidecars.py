import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import Marker
from tests.support.recordings import write_edf

EVENTS = "onset\tduration\ttrial_type\n1.5\t2.25\tléger\n5\tn/a\thard\n"
MARKERS = (Marker(1.5, 2.25, "léger"), Marker(5, 0, "hard"))


@pytest.fixture
def file(tmp_path):
    folder = tmp_path / "set" / "sub-1" / "ses-a" / "eeg"
    folder.mkdir(parents=True)
    return write_edf(folder / "sub-1_ses-a_task-x_eeg.edf", annotations=[(0, 1, "own")])


def beside(file, suffix, text, encoding="utf-8"):
    file.with_name(file.name.replace("eeg.edf", f"{suffix}.tsv")).write_bytes(text.encode(encoding))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EVENTS, "utf-8-sig"),
        (EVENTS.replace("\n", "\r\n"), "utf-16"),
        (EVENTS, "cp1252"),
        (EVENTS.replace("\t", ";").replace(".", ","), "utf-8"),
        (EVENTS.replace("é", "e\u0301").replace("hard", '"hard"'), "utf-8"),
        (EVENTS.replace("trial_type", "value"), "utf-8"),
        (EVENTS.replace("trial_type", "Trial Type"), "utf-8"),
    ],
)
def test_events_replace_the_files_markers_however_they_are_saved(file, text, encoding):
    beside(file, "events", text, encoding)
    assert open_recording(file).markers == MARKERS


def test_channel_types_and_bad_channels_are_used(file):
    beside(file, "channels", "name\ttype\tstatus\nFz\tEEG\tbad\nCz\tEOG\tgood\nPz\teeg\tn/a\n")
    recording = open_recording(file)
    assert (recording.ch_names, recording.bad_channels) == (("Fz", "Pz"), ("Fz",))
    assert recording.markers == (Marker(0, 1, "own"),)


def test_a_table_is_inherited_from_the_data_set_but_not_from_beyond_or_another_task(file, tmp_path):
    (tmp_path / "task-x_events.tsv").write_text(EVENTS, encoding="utf-8")
    (file.parent / "sub-1_ses-a_task-y_events.tsv").write_text(EVENTS, encoding="utf-8")
    assert [marker.label for marker in open_recording(file).markers] == ["own"]
    (tmp_path / "set" / "task-x_events.tsv").write_text(EVENTS, encoding="utf-8")
    assert open_recording(file).markers == MARKERS
    beside(file, "events", "onset\tduration\ttrial_type\n1\t1\tnearest")
    assert [marker.label for marker in open_recording(file).markers] == ["nearest"]


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("n/a\t1\thard", "1 of the 3 events"),
        ("soon\t1\thard", "row 4: the onset is 'soon'"),
        ('7\t"1\n"\thard', "row 4: a cell runs over several lines"),
        ("7\t-1\thard", "row 4: the duration is negative"),
        ("7\t1\thar\u00ffd", "'hard' and 'harÿd' are read as two"),
    ],
)
def test_a_faulty_row_is_named_and_the_eeg_still_opens(file, row, note):
    beside(file, "events", EVENTS + row)
    assert note in " ".join(open_recording(file).notes)


def test_the_field_recording_has_two_events_and_a_bad_po10(shared_data):
    recording = open_recording(next((shared_data / "field" / "bids").rglob("*.vhdr")))
    assert [(m.onset, m.label) for m in recording.markers] == [
        (0, "start_experiment"),
        (0.2, "show_stimulus"),
    ]
    assert recording.bad_channels == ("PO10",)


@pytest.mark.parametrize("kind", ["STATUS", "Trigger", "Stimulus"])
def test_a_trial_type_that_says_nothing_gives_way_to_the_value(file, kind):
    rows = f"1\t0\t{kind}\t11\n3\t0\t{kind}\t12.0\n5\t0\trest\t3"
    beside(file, "events", f"onset\tduration\ttrial_type\tvalue\n{rows}")
    recording = open_recording(file)
    assert recording.markers == (Marker(1, 0, "11"), Marker(3, 0, "12"), Marker(5, 0, "rest"))
    assert f"events called {kind} go by their value" in recording.notes[0]


def test_the_values_are_the_levels_beside_a_baseline_too(file):
    rows = "0\t3\tbaseline\tn/a\n3\t3\tblock\teasy\n6\t3\tblock\thard"
    beside(file, "events", f"onset\tduration\ttrial_type\tvalue\n{rows}")
    assert [marker.label for marker in open_recording(file).markers] == ["baseline", "easy", "hard"]


def test_a_channel_table_with_other_names_is_said_not_to_fit(file):
    beside(file, "channels", "name\ttype\tstatus\nF3\tEEG\tgood\nF4\tEEG\tbad\nPZ\tEEG\tbad")
    recording = open_recording(file)
    assert recording.bad_channels == ("Pz",)
    assert "no channel F3, F4. Those rows are not used, though they mark F4" in recording.notes[0]


def test_a_bad_span_in_the_events_is_missing_signal(file):
    beside(file, "events", EVENTS + "6\t1\tBAD_blink\n8\t1\tBad Interval/UserDefined\n9\t1\tbad")
    missing = np.isnan(open_recording(file).read(0, 1280)).all(axis=0).reshape(10, 128)
    assert missing.sum(axis=1).tolist() == [0] * 6 + [128, 0, 128, 0]


def test_a_table_fits_a_run_however_its_index_is_padded(file):
    file = file.rename(file.with_name("sub-1_ses-a_task-x_run-01_eeg.edf"))
    file.with_name("sub-1_ses-a_task-x_run-1_events.tsv").write_text(EVENTS, encoding="utf-8")
    assert open_recording(file).markers == MARKERS
