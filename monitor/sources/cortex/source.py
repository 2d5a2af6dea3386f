"""EEG from an Emotiv headset through the Cortex API."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from calibration.recording.channels import Channels, choose_channels
from models.errors import WorkloadError
from monitor import lsl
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
    HEADSET_ERROR,
    NO_RAW_EEG,
    QUOTA_ERROR,
    TOKEN_ERRORS,
    CortexClient,
    CortexError,
    Message,
)
from monitor.sources.cortex.settings import Credentials, check_url, load_credentials, load_mappings
from monitor.sources.options import SourceOptions, parse_parameters, whole_number
from monitor.sources.scaling import UnitCheck

RENEW_TOKEN_AFTER = 12 * 3600.0  # a token lasts two days
CONTACT_NOTE_SECONDS = 5.0
GIVE_UP_AFTER = 10.0  # seconds of silence; each new session counts against the licence
_RENEW_RETRY_SECONDS = 600.0
_FIRST_WAIT_SECONDS = 30
_LATER_WAIT_SECONDS = 8.0
_MAX_CHUNK = 256
_FAIR_CONTACT = 2  # of 0 to 4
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
        self._unix_times = lsl.UnixTimes()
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
                self._failure = SourceUnavailable("Cortex has stopped sending EEG.")
            return self._units.push(None)
        self._last_sample_at = time.monotonic()
        table, notes, self._notes = np.array(rows).T, tuple(self._notes), []
        times = self._unix_times.to_lsl(table[0])
        return self._units.push(Chunk(table[3:], times, table[1], notes=notes, filled=table[2] > 0))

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
        self._contact = _ContactQuality(columns.get("dev", []))
        return self._channels

    def _handle(self, client: CortexClient, message: Message, rows: list[list[float]]) -> None:
        if "eeg" in message and message["sid"] == self._session:
            rows.append([float(message["time"]), *_numbers(message["eeg"], self._channels)])
        elif "dev" in message and message["sid"] == self._session:
            self._notes += self._contact.update(message["dev"])
        elif "warning" in message:
            self._heed(message["warning"]["code"], message["warning"].get("message"))
        elif self._renewal_id is not None and message["id"] == self._renewal_id:
            if "error" in message:
                error = client.explain(message["error"], "Cortex did not renew its token.")
                self._notes.append(str(error))
            else:
                self._adopt_token(client, message["result"]["cortexToken"])

    def _heed(self, code: int, details: object) -> None:
        about = details if isinstance(details, dict) else {}
        if code == handshake.HEADSET_TIMED_OUT:
            if about.get("headsetId", self._headset) == self._headset:
                raise SourceUnavailable("The headset is out of range or switched off.")
        elif code in (handshake.STREAMS_STOPPED, handshake.SESSION_CLOSED) and (
            about.get("sessionId", self._session) == self._session
        ):
            raise SourceUnavailable("Cortex ended the session: the headset has disconnected.")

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
    """A sample's counter, its flag of being filled in, and its EEG."""
    extras = [0 if i is None else values[i] or 0 for i in (channels.counter, channels.filled_flag)]
    eeg = [math.nan if values[i] is None else values[i] for i in channels.rows]
    return [float(value) for value in (*extras, *eeg)]


class _ContactQuality:
    """Reads the `dev` stream, whose one nested column grades the sensors."""

    def __init__(self, columns: list[object]) -> None:
        self._nested = [(i, names) for i, names in enumerate(columns) if isinstance(names, list)]
        self._told: list[str] = []
        self._told_at = -math.inf

    def update(self, values: list[list[int]]) -> list[str]:
        """A note if the sensors with poor contact have changed, though not too often."""
        poor = [
            printable(name)
            for column, names in self._nested
            for name, grade in zip(names, values[column], strict=True)
            if name != "OVERALL" and int(grade) < _FAIR_CONTACT
        ]
        if poor == self._told or time.monotonic() - self._told_at < CONTACT_NOTE_SECONDS:
            return []
        self._told, self._told_at = poor, time.monotonic()
        if not poor:
            return ["The headset reports contact at every sensor."]
        return [f"The headset reports poor contact at {', '.join(poor)}. Wet and reseat them."]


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
