"""EEG from an Emotiv headset through the Cortex API."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from calibration.recording.channels import Channels, choose_channels
from calibration.recording.headset import HeadsetStatus, StatusChannels
from calibration.recording.labels import marker_label
from calibration.recording.markers import END_MARKER
from models.errors import WorkloadError
from monitor import lsl
from monitor.lsl.contact import STALE_SECONDS
from monitor.printing import printable
from monitor.sources.base import (
    MAX_STREAM_SFREQ,
    MIN_STREAM_SFREQ,
    Chunk,
    Device,
    SourceUnavailable,
    StreamInfo,
)
from monitor.sources.cortex import handshake
from monitor.sources.cortex.client import (
    DISK_FULL,
    HEADSET_ERROR,
    NO_RAW_EEG,
    OBSTACLES,
    QUOTA_ERROR,
    TOKEN_ERRORS,
    CortexClient,
    CortexError,
    Message,
)
from monitor.sources.cortex.settings import Credentials, check_url, load_credentials, load_mappings
from monitor.sources.marker_inlet import MAX_LABEL_LENGTH
from monitor.sources.options import SourceOptions, parse_parameters, whole_number
from monitor.sources.scaling import UnitCheck
from monitor.sources.triggers import LiveTriggers

RENEW_TOKEN_AFTER = 12 * 3600.0  # a token lasts two days
CONTACT_NOTE_SECONDS = 5.0
GIVE_UP_AFTER = 10.0  # seconds of silence; each new session counts against the licence
_RENEW_RETRY_SECONDS = 600.0
_FIRST_WAIT_SECONDS = 30
_LATER_WAIT_SECONDS = 8.0
_MAX_CHUNK = 256
_PARAMETERS = ("url", "ca", "credentials", "wait", "mappings")


class CortexSource:
    def __init__(self, argument: str, options: SourceOptions) -> None:
        self._headset, _, self._query = argument.partition("?")
        given = parse_parameters(self._query, _PARAMETERS, "cortex")
        self._url = given.get("url", options.cortex_url)
        check_url(self._url)
        self._ca = given.get("ca", options.cortex_ca)
        self._credentials_path = given.get("credentials", options.cortex_credentials)
        self._wait: float = whole_number("wait", given.get("wait", str(_FIRST_WAIT_SECONDS)))
        self._mappings = load_mappings(given["mappings"]) if "mappings" in given else None
        self._read_options = options.read
        self._client: CortexClient | None = None
        self._token = self._session = ""
        self._renew_at = math.inf
        self._contact = _ContactQuality([])

    @property
    def headset(self) -> HeadsetStatus | None:
        return self._contact.status

    def headsets(self, scan: bool = False) -> list[Device]:
        """The headsets that Cortex knows of, or finds in a scan. This needs no credentials."""
        find = handshake.scan_for_headsets if scan else handshake.list_headsets
        with contextlib.closing(CortexClient(self._url, self._ca)) as client, _strange_answers():
            return [handshake.as_device(each, self._query) for each in find(client)]

    def open(self) -> StreamInfo:
        self._credentials = credentials = load_credentials(self._credentials_path)
        self._client = client = CortexClient(self._url, self._ca)
        client.secrets |= {credentials.secret, credentials.license, self._token}
        try:
            with _strange_answers():
                info = self._shake_hands(client, credentials)
        except BaseException as error:
            self.close()
            if isinstance(error, CortexError) and error.code != HEADSET_ERROR:
                # A refusal, which acquisition tries again at ever longer intervals.
                raise WorkloadError(str(error)) from None
            raise
        self._wait = min(self._wait, _LATER_WAIT_SECONDS)
        self._units = UnitCheck(info.sfreq, "uV", self._read_options.unit)
        # Cortex's times look like Unix times, but run on a monotonic clock, as ours does.
        self._clock_offset = lsl.unix_offset()
        self._triggers = LiveTriggers(self._lines, info.sfreq, self._read_options.triggers)
        self._events: list[tuple[int, str]] = []
        self._renewal_id: int | None = None
        self._failure: SourceUnavailable | None = None
        self._notes: list[str] = []
        self._last_sample_at = time.monotonic()
        return info

    def read(self, timeout: float) -> Chunk | None:
        if self._failure is not None or self._client is None:
            if held := self._units.flush():
                return held
            raise self._failure or SourceUnavailable("The connection to Cortex is closed.")
        rows: list[list[float]] = []
        deadline = time.monotonic() + timeout
        try:
            self._renew_token_if_due(self._client)
            while len(rows) < _MAX_CHUNK:
                left = deadline - time.monotonic()
                message = self._client.receive(0.0 if rows else left)
                if message is not None:
                    # A sample that cannot be read is a dropped one, as the counter then shows.
                    with contextlib.suppress(LookupError, TypeError, ValueError, AttributeError):
                        self._handle(self._client, message, rows)
                if message is None or left < -timeout:
                    break
        except SourceUnavailable as error:
            self._failure = error  # raised once the samples before it have been handed on
        if not rows:
            if time.monotonic() - self._last_sample_at > GIVE_UP_AFTER:
                self._failure = self._client.lost("Cortex has stopped sending EEG.")
            return self._units.push(None)
        self._last_sample_at = time.monotonic()
        table, notes, self._notes = np.array(rows).T, tuple(self._notes), []
        (times, counter, filled), eeg = table[:3], table[3 + len(self._lines) :]
        chunk = Chunk(eeg, times - self._clock_offset, counter, notes=notes, filled=filled > 0)
        events, self._events = self._events, []
        return self._units.push(self._triggers.marked(chunk, table[3:], events))

    def close(self) -> None:
        client, self._client = self._client, None
        session, self._session = self._session, ""
        if client is None:
            return
        if session:
            request = {"cortexToken": self._token, "session": session, "status": "close"}
            with contextlib.suppress(WorkloadError):  # Cortex closes it with the connection too
                client.call("updateSession", request, timeout=1.0)
        client.close()

    def _shake_hands(self, client: CortexClient, credentials: Credentials) -> StreamInfo:
        handshake.gain_access(client, credentials, self._wait)
        is_token_new = not self._token
        if is_token_new:
            self._adopt_token(client, handshake.authorize(client, credentials))
        headset = handshake.connect_headset(
            client, self._headset, self._wait, self._query, self._mappings
        )
        self._headset = headset["id"]  # and no other from now on
        try:
            session = self._create_session(client)
        except CortexError as error:
            if is_token_new or error.code not in (*TOKEN_ERRORS, QUOTA_ERROR):
                raise
            self._adopt_token(client, handshake.authorize(client, credentials))
            session = self._create_session(client)
        sfreq = float(session.get("headset", headset)["settings"]["eegRate"])
        if not MIN_STREAM_SFREQ <= sfreq <= MAX_STREAM_SFREQ:
            raise SourceUnavailable(f"The headset reports a rate of {sfreq:g} Hz. Restart it.")
        channels = self._subscribe(client)
        return StreamInfo(printable(self._headset), channels.names, sfreq, channels.notes)

    def _create_session(self, client: CortexClient) -> Message:
        request = {"cortexToken": self._token, "headset": self._headset, "status": "active"}
        session: Message = client.call("createSession", request)
        self._session = session["id"]
        return session

    def _subscribe(self, client: CortexClient) -> Channels:
        request = {"cortexToken": self._token, "session": self._session, "streams": ["eeg", "dev"]}
        result = client.call("subscribe", request)
        columns = {stream["streamName"]: stream["cols"] for stream in result["success"]}
        if "eeg" not in columns:
            failures = [each for each in result["failure"] if each["streamName"] == "eeg"]
            # Not a loss to retry at once: every try would use up one of the licence's sessions.
            raise WorkloadError(str(client.explain(failures[0], NO_RAW_EEG)))
        labels = [printable(str(label)) for label in columns["eeg"]]
        self._channels = choose_channels(labels, montage=self._read_options.montage)
        self._lines = dict(enumerate(self._channels.triggers.values()))
        self._contact = _ContactQuality(columns.get("dev", []))
        return self._channels

    def _handle(self, client: CortexClient, message: Message, rows: list[list[float]]) -> None:
        if "eeg" in message and message["sid"] == self._session:
            sample = message["eeg"]
            rows.append([float(message["time"]), *_numbers(sample, self._channels)])
            self._events += [(len(rows) - 1, text) for text in _markers(sample, self._channels)]
        elif "dev" in message and message["sid"] == self._session:
            self._notes += self._contact.update(message["dev"])
        elif "warning" in message:
            self._heed(client, message["warning"]["code"], message["warning"].get("message"))
        elif self._renewal_id is not None and message["id"] == self._renewal_id:
            if "error" in message:
                error = client.explain(message["error"], "Cortex did not renew its token.")
                self._notes.append(str(error))
            else:
                self._adopt_token(client, message["result"]["cortexToken"])

    def _heed(self, client: CortexClient, code: int, details: object) -> None:
        about = details if isinstance(details, dict) else {}
        if code == DISK_FULL:
            self._notes += [note for note in [OBSTACLES[code]] if note not in self._notes]
        elif code == handshake.HEADSET_TIMED_OUT:
            if about.get("headsetId", self._headset) == self._headset:
                raise SourceUnavailable("The headset is out of range or switched off.")
        elif code in (handshake.STREAMS_STOPPED, handshake.SESSION_CLOSED) and (
            about.get("sessionId", self._session) == self._session
        ):
            raise client.lost("Cortex ended the session.", "The headset has disconnected.")

    def _adopt_token(self, client: CortexClient, token: str) -> None:
        self._token, self._renew_at = token, time.time() + RENEW_TOKEN_AFTER
        client.secrets.add(token)

    def _renew_token_if_due(self, client: CortexClient) -> None:
        """The answer comes among the samples, which do not wait for it."""
        if time.time() >= self._renew_at:
            self._renew_at = time.time() + _RENEW_RETRY_SECONDS
            request = {"cortexToken": self._token, **self._credentials.parameters()}
            self._renewal_id = client.send("generateNewToken", request)


def _numbers(values: list[Any], channels: Channels) -> list[float]:
    """A sample's counter, its flag of being filled in, its trigger channels and its EEG."""
    extras = [0 if i is None else values[i] or 0 for i in (channels.counter, channels.filled_flag)]
    codes = [values[i] if isinstance(values[i], int | float) else 0 for i in channels.triggers]
    eeg = [math.nan if values[i] is None else values[i] for i in channels.rows]
    return [float(value) for value in (*extras, *codes, *eeg)]


def _markers(values: list[Any], channels: Channels) -> Iterator[str]:
    """The marker objects on a sample. Each goes by its value, as over LSL, or else by its label."""
    for row in channels.triggers:
        for each in values[row] if isinstance(values[row], list) else ():
            code = each.get("label", "") if each.get("value") in (None, "") else each["value"]
            if label := END_MARKER if each.get("isStop") else marker_label(str(code)):
                yield label[:MAX_LABEL_LENGTH]


class _ContactQuality:
    """Reads the `dev` stream, whose one nested column grades the sensors."""

    def __init__(self, columns: list[Any]) -> None:
        self._channels = StatusChannels(list(map(str, _flat(columns))), own_stream=True)
        self._latest = HeadsetStatus(), -math.inf
        self._told: list[str] = []
        self._told_at = -math.inf

    @property
    def status(self) -> HeadsetStatus | None:
        status, heard_at = self._latest
        return status if time.monotonic() - heard_at < STALE_SECONDS else None

    def update(self, values: list[Any]) -> list[str]:
        """A note if the sensors with poor contact have changed, though not too often."""
        flat, now = _flat(values), time.monotonic()
        status = self._channels.status([float(flat[row]) for row in self._channels.rows])
        self._latest = status, now
        if status.poor == self._told or now - self._told_at < CONTACT_NOTE_SECONDS:
            return []
        self._told, self._told_at = status.poor, now
        if not status.poor:
            return ["The headset reports contact at every sensor."]
        poor = ", ".join(status.poor)
        return [f"The headset reports poor contact at {poor}. Wet and reseat them."]


def _flat(items: list[Any]) -> list[Any]:
    return [each for item in items for each in (item if isinstance(item, list) else [item])]


@contextlib.contextmanager
def _strange_answers() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError):
        raise WorkloadError(
            "Cortex answered in a form that its API does not describe. Update EMOTIV Launcher."
        ) from None


make = CortexSource


def candidates(argument: str, options: SourceOptions) -> list[Device]:
    names_one = bool(argument.partition("?")[0])
    return [] if names_one else CortexSource(argument, options).headsets()
