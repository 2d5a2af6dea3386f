"""The keys of `study.toml`. A key that is left out means the same in every release."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import tomlkit
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from calibration.blocks.block import RunBlock, block_at
from calibration.blocks.rules import BASELINE, MarkerRules
from calibration.experiment.design.toml_editing import edit
from calibration.manifest.files import spelling_key
from calibration.recording.labels import clean_label
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.textfile import read_text
from calibration.toml_files import read_toml
from models.errors import WorkloadError
from models.files import write_atomically
from models.user_input.validation import validated

FORMAT_VERSION = 2  # 2 adds `seed` and `given_up`
NO_PROTOCOL = "none"  # no calibration and no model: only the standard measures
PARTNERED = ("yoked", "random")  # the kinds of aid that copy another participant's run
_LONGEST_NAME = 64
_LEAST_SECONDS = 12


def _plain(name: str) -> str:
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise ValueError(
            f"{name[:80]!r} must be 1 to {_LONGEST_NAME} printable characters, with no space at "
            "either end"
        )
    return name


def _as_marker(name: str) -> str:
    if name.casefold() in (BASELINE, "end") or name.casefold().startswith(OWN_MARKER_PREFIX):
        raise ValueError(f"the name {name!r} is reserved, so choose another")
    if {*"=*"} & {*name}:
        raise ValueError(f"{name!r} must hold no = or *")
    return clean_label(name)


def _off_or_long_enough(seconds: float) -> float:
    if 0 < seconds < _LEAST_SECONDS:
        raise ValueError(f"give at least {_LEAST_SECONDS} seconds, or 0 for none")
    return seconds


def _check_distinct(key: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (spelling := spelling_key(name)) in seen:
            raise ValueError(f"{key}: there is {seen[spelling]!r} already, so {name!r} cannot be")
        seen[spelling] = name


Name = Annotated[str, AfterValidator(_plain)]
Aid = Literal["adaptive", "off", "always", "inverted", "yoked", "random"]
_OptionalSeconds = Annotated[float, Field(ge=0, le=7200), AfterValidator(_off_or_long_enough)]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Condition(_Keys):
    """A within-subject condition. Its name is the marker that starts it."""

    name: Annotated[Name, AfterValidator(_as_marker)]
    aid: Aid | None = None  # None leaves it to the participant's group
    difficulty: Literal["easy", "medium", "hard"] = "medium"  # of the built-in task


class Group(_Keys):
    """A between-subject group."""

    name: Name
    aid: Aid = "adaptive"


class Participant(_Keys):
    """A participant's plan, and the days that need nothing more."""

    id: Name
    group: str | None = None
    partner: str | None = None  # whose runs the yoked or random aid copies
    orders: list[list[str]] = []  # the conditions for each day; empty where none was planned
    checked_days: list[int] = []
    finished_days: list[int] = []  # the page need not open their runs
    given_up: list[list[str]] = []  # for each day, the conditions that are no longer due

    def order_on(self, day: int) -> list[str]:
        """The planned conditions of a day, counted from 1."""
        return self.orders[day - 1] if 0 < day <= len(self.orders) else []

    def given_up_on(self, day: int) -> list[str]:
        """The conditions that a day was finished without."""
        return self.given_up[day - 1] if 0 < day <= len(self.given_up) else []


class Exclusion(_Keys):
    """A person, a run or a block that the report leaves out, until it is `restored`."""

    person: str
    run: str | None = None  # its folder, from the study's
    start: float | None = Field(default=None, ge=0)  # a block's, in seconds of signal
    condition: str | None = None  # that block's, for the reader
    reason: str = Field(max_length=1000)
    time: str | None = None
    restored: str | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.reason.strip():
            raise ValueError("an exclusion needs a reason")
        if self.start is not None and self.run is None:
            raise ValueError("a block's `start` needs its `run`")
        return self

    @property
    def scope(self) -> Literal["person", "run", "block"]:
        """What is excluded."""
        return "person" if self.run is None else "run" if self.start is None else "block"

    def names(
        self, person: str, run: str | None, start: float | None, condition: str | None
    ) -> bool:
        """Whether it is of just this. A block with no EEG shares its start with the next one."""
        is_alike = condition is None or self.condition in (None, condition)
        return (self.person, self.run, self.start) == (person, run, start) and is_alike


class SetUp(_Keys):
    """What is the same for all participants."""

    source: str = Field(default="lsl", min_length=1)
    task: Literal["markers", "multitask"] = "markers"
    markers: str | None = None  # the LSL stream of the lab's own task
    ignore: list[str] = []  # its markers that neither start nor end a condition
    protocol: str = Field(default="default", min_length=1)
    days: int = Field(default=1, ge=1, le=30)
    baseline_seconds: float = Field(default=30, ge=4, le=600)
    isa_every_seconds: _OptionalSeconds = 60
    tlx: bool = True
    block_seconds: float = Field(default=120, ge=_LEAST_SECONDS, le=7200)
    practice_seconds: _OptionalSeconds = 40
    pause_seconds: float = Field(default=10, ge=0, le=3600)
    conditions: list[Condition] = Field(default=[], max_length=50)
    groups: list[Group] = Field(default=[], max_length=50)

    @model_validator(mode="after")
    def _check_set_up(self) -> Self:
        _check_distinct("conditions", self.condition_names)
        _check_distinct("groups", (group.name for group in self.groups))
        if ignored := next(filter(self.rules.ignores, self.condition_names), None):
            raise ValueError(f"ignore: it covers the condition {ignored!r}")
        if self.task == "multitask" and not self.conditions:
            raise ValueError("conditions: the built-in task needs at least one")
        return self

    @property
    def condition_names(self) -> list[str]:
        """As they are listed."""
        return [condition.name for condition in self.conditions]

    @property
    def marker_stream(self) -> str | None:
        """The name in `markers`, which may be written as a source is."""
        return self.markers and self.markers.removeprefix("lsl:")

    @property
    def rules(self) -> MarkerRules:
        """How the task's markers become blocks."""
        return MarkerRules(ignored=tuple(self.ignore), planned=tuple(self.condition_names))

    @property
    def outline(self) -> object:
        """All that the participants' groups, orders and partners depend on."""
        groups: list[str | None] = [None, *(group.name for group in self.groups)]
        names = self.condition_names
        adaptive = [any(self.aid_in(g, name) == "adaptive" for name in names) for g in groups]
        partnered = list(map(self.partnered_in, groups))
        return self.days, names, groups, partnered, any(partnered) and adaptive

    def check_aid(self) -> None:
        """Raises WorkloadError for a kind of aid that nobody could be given."""
        groups: list[str | None] = [group.name for group in self.groups] or [None]
        kinds = {self.aid_in(group, name) for group in groups for name in self.condition_names}
        if any(map(self.partnered_in, groups)) and "adaptive" not in kinds:
            raise WorkloadError(
                "Yoked and random aid copy a partner's adaptive aid. Make a condition or a group "
                "adaptive."
            )
        if not self.conditions and any(group.aid in PARTNERED for group in self.groups):
            raise WorkloadError("Yoked and random aid copy a partner's block. Add a condition.")
        if self.protocol == NO_PROTOCOL and (needy := kinds & {"inverted", *PARTNERED}):
            raise WorkloadError(
                f"{min(needy).capitalize()} aid needs a model. Choose a calibration protocol."
            )

    @property
    def has_idle_aid(self) -> bool:
        """Whether adaptive aid is asked for, or set against another kind, with no model."""
        of_groups = {group.aid for group in self.groups}
        is_compared = "adaptive" in of_groups and len(of_groups) > 1
        is_asked = any(condition.aid == "adaptive" for condition in self.conditions)
        return self.protocol == NO_PROTOCOL and (is_asked or is_compared)

    def aid_in(self, group: str | None, condition: str) -> Aid:
        """The condition's own kind of aid, or else the group's, or else adaptive."""
        own = next((each.aid for each in self.conditions if each.name == condition), None)
        return own or next((each.aid for each in self.groups if each.name == group), "adaptive")

    def partnered_in(self, group: str | None) -> list[str]:
        """The conditions in which a member of this group needs a partner."""
        return [name for name in self.condition_names if self.aid_in(group, name) in PARTNERED]

    def copied_condition(self, condition: str, partners_group: str | None) -> str | None:
        """Which of a partner's adaptive conditions this one copies.

        It is the same condition, or else the first as difficult, or else the first.
        """
        names = (n for n in self.condition_names if self.aid_in(partners_group, n) == "adaptive")
        return min(names, key=lambda name: self.unlikeness(condition, name), default=None)

    def unlikeness(self, condition: str, other: str) -> tuple[bool, bool]:
        """Whether two conditions differ in name, and whether they differ in difficulty."""
        difficulty = {each.name.casefold(): each.difficulty for each in self.conditions}
        condition, other = condition.casefold(), other.casefold()
        return condition != other, difficulty.get(condition) != difficulty.get(other)


class Design(SetUp):
    """All of `study.toml`."""

    seed: int | None = None  # the study's own, from which each run's random aid is drawn
    participants: list[Participant] = []
    exclusions: list[Exclusion] = []

    @model_validator(mode="after")
    def _check_participants(self) -> Self:
        ids = [each.id for each in self.participants]
        _check_distinct("participants", ids)
        groups = [group.name for group in self.groups]
        for each in self.participants:
            if each.group not in (None, *groups):
                raise ValueError(f"{each.id!r} is in the group {each.group!r}, which is not listed")
            if each.partner is not None and (each.partner == each.id or each.partner not in ids):
                raise ValueError(f"the partner of {each.id!r} must be another listed participant")
            if unknown := {n for order in each.orders for n in order} - {*self.condition_names}:
                raise ValueError(
                    f"the order of {each.id!r} has the condition {min(unknown)!r}, which is not "
                    "listed"
                )
        return self

    @property
    def excluded(self) -> list[Exclusion]:
        """The exclusions in force."""
        return [each for each in self.exclusions if each.restored is None]

    def exclusion_of(self, person: str, run: str | None = None) -> Exclusion | None:
        """The first exclusion in force that covers this person, or this whole run."""
        own = self._exclusions_of(person)
        return next((each for each in own if each.start is None and each.run in (None, run)), None)

    def excluded_blocks(
        self, person: str, run: str, blocks: Sequence[RunBlock]
    ) -> dict[RunBlock, Exclusion]:
        """Those of a run's blocks that have an exclusion of their own in force."""
        return {
            block: each
            for each in self._exclusions_of(person)
            if each.run == run and each.start is not None
            if (block := block_at(blocks, each.start, each.condition))
        }

    def _exclusions_of(self, person: str) -> list[Exclusion]:
        return [each for each in self.excluded if each.person.casefold() == person.casefold()]

    def participant(self, person: str) -> Participant | None:
        """None for someone who is not listed."""
        return next((each for each in self.participants if each.id == person), None)

    def aid_of(self, participant: Participant, condition: str) -> Aid:
        """The kind of aid that is planned for a participant in a condition."""
        return self.aid_in(participant.group, condition)


def read_design(path: Path) -> Design:
    """A `study.toml` of this or an earlier release. Raises WorkloadError."""
    values = read_toml(path)
    if not values:
        raise WorkloadError(
            f"{path} is empty. Restore it from a backup, or delete it to set the study up anew."
        )
    version = values.pop("format", FORMAT_VERSION)
    if type(version) is not int or version > FORMAT_VERSION:
        raise WorkloadError(
            f"{path} has format {version!r}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade eeg-workload-monitor."
        )
    return validated(Design, values, str(path))


def write_design(design: Design, path: Path) -> None:
    """Replace only the values that changed, so that a researcher's comments stay."""
    is_new = not path.exists()
    document = tomlkit.parse("" if is_new else read_text(path))
    stored = {} if is_new else read_design(path).model_dump(exclude_none=True)
    edit(document, stored, {"format": FORMAT_VERSION, **design.model_dump(exclude_none=True)})
    write_atomically(path, tomlkit.dumps(document).encode())
