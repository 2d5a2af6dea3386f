from monitor.lsl import FoundStream
from monitor.sources.lsl_choice import as_device, matching, not_found, same_device


def stream(name="EEG", source_id="", uid="u", type="EEG", sfreq=128.0, is_text=False, at=0.0):
    return FoundStream(name, type, source_id, uid, "host", 19, sfreq, is_text, at)


def test_only_the_eeg_among_emotivpros_streams_and_our_own_is_taken():
    eeg = stream("EmotivDataStream-EEG")
    others = [
        stream("EmotivDataStream-Motion", type="Motion"),
        stream("EmotivDataStream-EEG-Quality", type="EEG-Quality", sfreq=2),
        stream("EmotivDataStream-Band-Power", type="EEG", sfreq=8),
        stream("Workload-default", type="Workload", sfreq=2),
        stream("Workload-default-Events", type="Markers", sfreq=0, is_text=True),
        stream("Irregular", sfreq=0),
    ]
    assert matching([*others, eeg], "") == [eeg]
    assert not any(matching(others, other.name) for other in others)


def test_a_stream_without_a_type_is_taken_only_by_name():
    untyped = stream("Amplifier", type="")
    assert (matching([untyped], ""), matching([untyped], "Amplifier")) == ([], [untyped])


def test_every_listed_source_picks_its_own_stream():
    streams = [stream(source_id=source_id, uid=f"u{i}") for i, source_id in enumerate("aab")]
    streams += [stream('a@b\'s "EEG"', uid="u3"), stream(uid="u4")]
    for each in streams:
        assert matching(streams, as_device(each, streams).source.removeprefix("lsl:")) == [each]


def test_a_device_is_known_by_its_source_id_and_its_newest_outlet_wins():
    old, new = stream(source_id="mine"), stream(source_id="mine", uid="new", at=9.0)
    other = stream(source_id="theirs", uid="other", at=20.0)
    assert same_device([other], old, set()) is None
    assert same_device([old, new, other], old, set()) == new


def test_without_a_real_source_id_only_a_lone_newcomer_is_the_same_device():
    old = stream(source_id="-4417282960214812731")
    new = stream(source_id="8815521403876650112", uid="new")
    assert same_device([new], old, set()) == new
    assert same_device([new], old, {"new"}) is None
    assert same_device([new, stream(uid="third")], old, set()) is None
    assert same_device([new, old], old, set()) == old


def test_a_name_cannot_drive_the_terminal():
    assert "\x1b" not in str(not_found([stream("\x1b[2J")], "other"))


def test_a_unicorn_is_taken_without_its_name():
    unicorn = FoundStream("UN-2019.05.51", "Data", "", "u", "host", 17, 250.0, False, 0.0)
    assert matching([stream(type="Data"), unicorn], "") == [unicorn]


def test_a_monitors_own_outlets_are_not_listed_as_found():
    ours = [stream("Workload-a", type="Workload"), stream("Workload-a-Events", type="Markers")]
    message = str(not_found([*ours, stream("Gaze", type="Gaze")], ""))
    assert ("lsl:Gaze" in message, "Workload" in message) == (True, False)
