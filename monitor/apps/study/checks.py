"""The checks before a recording: the signal, the model, the markers, the aid and the disk."""

import shutil
from collections import Counter
from contextlib import ExitStack, closing
from typing import Any, Literal, NamedTuple

from calibration.experiment.aid import load_aid
from calibration.recording import Marker
from calibration.session.store import FAILED_VERDICTS
from models.automation import Policy
from models.channels import find_channels
from models.errors import WorkloadError
from models.model import VERDICT_NAMES, Model
from models.reading import WARNINGS
from models.wording import counted, first_few
from monitor.apps.study.activity import Activity
from monitor.apps.study.partners import days_aid
from monitor.apps.study.progress import Day, Progress
from monitor.apps.study.ratings import role_of
from monitor.apps.study.run_plan import own_model
from monitor.settings import Settings
from monitor.sources import make_source
from monitor.sources.base import StreamInfo
from monitor.sources.lsl_markers import MarkerFollower
from monitor.tasks.headset import Headset

_RETRY_SECONDS = 2.0
_LOW_BATTERY_PERCENT = 20
_LOG_BYTES_A_SECOND = 2000
_LEAST_HOURS, _COMFORTABLE_HOURS = 0.1, 3.0

_State = Literal["ok", "warn", "stop"]


class Check(NamedTuple):
    """`stop` bars the recording; `warn` leaves it to the experimenter."""

    name: str
    state: _State
    text: str


class Checking(Activity):
    """Shows the live signal, and records nothing."""

    kind = "preparation"

    def __init__(self, settings: Settings, progress: Progress, person: str, day: Day) -> None:
        super().__init__(person, day.number)
        self._settings, self._design, self._root = settings, progress.design, progress.study.root
        self._order = day.to_record
        self._model: Model | None = None
        self._planned = [
            *self._check_model(progress, person),
            *self._check_partner(progress, person, day),
            *_check_day(progress, person, day),
        ]
        self._heard: Counter[str] = Counter()
        self._view = self._with(Check("Signal", "stop", f"Looking for {self._design.source}…"))

    def view(self) -> dict[str, Any]:
        return self._view

    def work(self) -> None:
        design, follower = self._design, None
        with ExitStack() as live:
            if design.task == "markers" and design.marker_stream:
                follower = MarkerFollower(design.marker_stream)
                live.enter_context(closing(follower)).start()
            while not self.stop.is_set():
                try:
                    self._listen(follower)
                except WorkloadError as error:  # the headset may not be switched on yet
                    self._view = self._with(Check("Signal", "stop", str(error)))
                    self.stop.wait(_RETRY_SECONDS)

    def _listen(self, follower: MarkerFollower | None) -> None:
        headset = Headset(make_source(self._design.source, self._settings.source_options()))
        try:
            info = headset.start()
            while not self.stop.is_set():
                headset.listen()
                fit = headset.view()
                checks = self._check_signal(info, fit), *self._check_markers(follower)
                shown = self._with(*checks, self._check_disk(info))
                self._view = {**shown, "fit": {**fit, "traces": headset.traces}}
        finally:
            headset.stop()

    def _with(self, *checks: Check) -> dict[str, Any]:
        every = (checks[0], *self._planned, *checks[1:])
        return {"order": self._order, "checks": [check._asdict() for check in every], "fit": None}

    def _check_model(self, progress: Progress, person: str) -> list[Check]:
        if not progress.needs_models:
            return []
        try:
            model = self._model = own_model(progress, person)
        except WorkloadError as error:
            return [Check("Model", "stop", str(error))]
        verdict = model.held_out.verdict
        whose = f"Calibrated on {person}." if model.owner else "It does not say whose it is."
        is_sound = model.owner and verdict not in FAILED_VERDICTS
        text = f"{whose} Verdict: {VERDICT_NAMES[verdict]}."
        if (self._settings.policy or Policy()).bars(model):
            text += " It will give no adaptive aid."
        return [Check("Model", "ok" if is_sound else "warn", text)]

    def _check_partner(self, progress: Progress, person: str, day: Day) -> list[Check]:
        try:
            aid = days_aid(progress, person, day)
            for condition in aid.copied:
                load_aid(aid.by_condition[condition])
        except WorkloadError as error:
            return [Check("Partner", "stop", str(error))]
        self._order = [name for name in self._order if name not in aid.postponed]
        partner = progress.participant(person).partner
        texts = [
            f"{name} copies {b.condition} of {b.run.person}." for name, b in aid.copied.items()
        ]
        has_stand_in = any(block.run.person != partner for block in aid.copied.values())
        if has_stand_in and partner:
            texts.append(f"The planned partner, {partner}, has no such block.")
        if aid.postponed:
            texts.append(
                f"This run leaves out {', '.join(aid.postponed)}: nobody has a block of day "
                f"{day.number} to copy. It can be added once somebody has."
            )
        state: _State = "warn" if has_stand_in or aid.postponed else "ok"
        return [Check("Partner", state, " ".join(texts))] if texts else []

    def _check_signal(self, info: StreamInfo, fit: dict[str, Any]) -> Check:
        if fit["problem"] or not fit["signal"]:
            return Check("Signal", "stop", fit["problem"] or "Waiting for the signal…")
        try:
            find_channels(self._model.ch_names if self._model else (), info.ch_names)
        except WorkloadError as error:
            return Check("Signal", "stop", str(error))
        signal, faults = fit["signal"], fit["signal"]["faults"]
        if signal["not_eeg"]:
            return Check("Signal", "warn", WARNINGS["not_eeg"])
        text = f"{faults.count(None)} of {len(faults)} electrodes work. {info.name}"
        text += f", {info.sfreq:g} Hz."
        is_drained = signal["battery"] is not None and signal["battery"] < _LOW_BATTERY_PERCENT
        text += " The headset's battery is low, and may not last the run." * is_drained
        return Check("Signal", "warn" if any(faults) or is_drained else "ok", text)

    def _check_markers(self, follower: MarkerFollower | None) -> list[Check]:
        design = self._design
        if design.task != "markers":
            return []
        if follower is None:
            return [Check("Markers", "warn", "No marker stream is set up, so there are no blocks.")]
        self._heard.update(label for label, _ in follower.take())
        if not follower.connected:
            text = (
                f"The stream {follower.name} is not there. Open the task, up to its first screen."
            )
            return [Check("Markers", "warn", text)]
        if not self._heard:
            return [Check("Markers", "ok", f"Connected to {follower.name}. None has come yet.")]
        text = f"{counted(self._heard.total(), 'marker')} came: {first_few(self._heard, 5)}."
        strange = [one for one in self._heard if role_of(Marker(0, 0, one), design) == "unlisted"]
        if strange:
            text += (
                f" Not among the conditions: {first_few(strange, 5)}. Between blocks, each "
                "starts a condition of its own, unless the set-up ignores it."
            )
        return [Check("Markers", "warn" if strange else "ok", text)]

    def _check_disk(self, info: StreamInfo) -> Check:
        try:
            free = shutil.disk_usage(self._root).free
        except OSError as error:
            return Check("Disk", "stop", f"Cannot reach {self._root}: {error.strerror}.")
        hours = free / (4 * len(info.ch_names) * info.sfreq + _LOG_BYTES_A_SECOND) / 3600
        length = (
            f"{hours * 60:.0f} minutes" if hours < _COMFORTABLE_HOURS else f"{hours:,.0f} hours"
        )
        text = f"{free / 1e9:.1f} GB free, enough for {length}."
        if hours >= _COMFORTABLE_HOURS:
            return Check("Disk", "ok", text)
        return Check("Disk", "stop" if hours < _LEAST_HOURS else "warn", f"{text} Free some space.")


def _check_day(progress: Progress, person: str, day: Day) -> list[Check]:
    texts = [f"Day {day.number} is finished. This adds a run to it."] * day.finished
    if earlier := progress.earlier_day_today(person, day.number):
        texts.append(f"Day {earlier} of {person} was today too. Is this the right participant?")
    return [Check("Day", "warn", text) for text in texts]
