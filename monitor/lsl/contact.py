"""EmotivPRO's contact quality and battery, which come as an LSL stream beside the EEG."""

import threading
from contextlib import suppress

from calibration.recording.headset import HeadsetStatus, StatusChannels, is_contact_stream
from monitor.lsl.loading import library
from monitor.lsl.streams import FoundStream, StreamWatch, channel_fields
from monitor.lsl.times import clock

STALE_SECONDS = 3.0  # it comes twice a second

_WAIT_SECONDS = 0.25
_ANSWER_SECONDS = 2.0


class ContactFollower:
    """Looks for that stream on a thread of its own, since it may be switched on at any time."""

    def __init__(self, eeg: FoundStream) -> None:
        self.status: HeadsetStatus | None = None
        self._eeg = eeg
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="contact", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_ANSWER_SECONDS)

    def _run(self) -> None:
        errors = library().util
        while stream := self._find():
            with suppress(errors.LostError, errors.TimeoutError):
                self._follow(stream)
            self.status = None

    def _find(self) -> FoundStream | None:
        watch, seen = StreamWatch(), None
        while not self._closing.wait(2 * _WAIT_SECONDS):
            # Twice, so that a second headset's streams have had the time to answer.
            before, seen = seen, contact_stream_of(self._eeg, watch.streams())
            if seen is not None and seen == before:
                return seen
        return None

    def _follow(self, stream: FoundStream) -> None:
        inlet = library().StreamInlet(stream.handle, max_buflen=10, recover=False)
        labels = channel_fields(inlet.info(_ANSWER_SECONDS), "label")
        channels, heard_at = StatusChannels(labels, own_stream=True), clock()
        while not self._closing.is_set() and clock() - heard_at < STALE_SECONDS:
            if sample := inlet.pull_sample(_WAIT_SECONDS)[0]:
                self.status = channels.status([sample[row] for row in channels.rows])
                heard_at = clock()


def contact_stream_of(eeg: FoundStream, streams: list[FoundStream]) -> FoundStream | None:
    """The one with this headset's ID. Failing that, the only one, if there is only one headset."""
    nearby = [each for each in streams if each.host == eeg.host and not each.is_text]
    found = [each for each in nearby if is_contact_stream(each.name, each.type)]
    same = [each for each in found if eeg.source_id and each.source_id == eeg.source_id]
    if same:
        return max(same, key=lambda each: each.created_at)
    others = {each.source_id for each in nearby if each.name == eeg.name} - {eeg.source_id}
    name = eeg.name.replace("-EEG", "-Contact-Quality", 1)
    found = [each for each in found if each.name == name]
    return found[0] if len(found) == 1 and not others else None
