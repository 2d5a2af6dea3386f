"""EmotivPRO's stream of contact grades, beside its EEG stream."""

import numpy as np

from models.channels import EPOC_CHANNELS
from monitor.lsl import FoundStream
from monitor.lsl.contact import contact_stream_of
from tests.support.acquiring import listening
from tests.support.lsl import EmotivOutlet, Outlet
from tests.support.waiting import wait_for

COLUMNS = ("Timestamp", "BatteryPercent", "Overall", "Signal", *EPOC_CHANNELS)


def test_the_grades_come_when_their_stream_is_switched_on_and_go_with_it():
    with EmotivOutlet() as eeg, listening(eeg.spec) as listener:
        source = listener.acquisition.source
        assert source.headset is None
        name = eeg.name.replace("-EEG", "-Contact-Quality")
        with Outlet(COLUMNS, 2, name=name, type="Contact-Quality") as contact:
            contact.stream_in_background(np.tile([0, 64, 80, 1, 0, 2, *[4] * 12], (200, 1)).T)
            wait_for(lambda: source.headset, "the grades")
            assert (source.headset.poor, source.headset.battery) == (["AF3"], 64)
            assert source.headset.grades(listener.info.ch_names) == [0, 2, *[4] * 12]
        wait_for(lambda: source.headset is None, "the grades to go")


def stream(kind, source_id, host="lab"):
    return FoundStream(
        f"EmotivDataStream-{kind}", kind, source_id, source_id, host, 18, 2, False, 0
    )


def test_another_headsets_grades_are_never_taken():
    ours, theirs = stream("EEG", "a"), stream("EEG", "b")
    own, other = stream("Contact-Quality", "a"), stream("Contact-Quality", "b")
    assert contact_stream_of(ours, [ours, theirs, other, own]) is own
    assert contact_stream_of(ours, [ours, theirs, other]) is None
    assert contact_stream_of(ours, [ours, stream("Contact-Quality", "c", "elsewhere")]) is None
    assert contact_stream_of(ours, [ours, stream("EEG-Quality", "a")]) is None
