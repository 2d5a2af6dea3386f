"""The automation's thresholds and delays."""

from dataclasses import dataclass, fields

from models.errors import WorkloadError, check_number
from models.model import Model


class _Default(float):
    """A default value, which can be told from the same number given by a user."""


_SELDOM = 0.05  # of the time; an automation that assists less than this says nothing either way
_COOLDOWN_SECONDS = _Default(10.0)


@dataclass(frozen=True)
class Policy:
    """When the automation should step in, by the readings' `index`.

    Attributes
    ----------
    assist_above : float
        Above this index the state is `assist`.
    engage_below : float
        Below this index the state is `engage`; 0 turns that off.
    hysteresis : float
        How far back past its threshold the index must go to end a state.
    dwell_seconds : float
        How long the index must call for `assist` or `engage` before it is given, and how long it
        must be outside one before that ends.
    cooldown_seconds : float
        The least time between two switches. Left out, it does not delay a switch to `assist`.
    allow_chance_model : bool
        Let a model that was judged no better than chance drive the automation.
    min_assist_seconds : float
        The least time for which `assist` lasts, whatever the index.
    allow_unfamiliar : bool
        Keep deciding despite the warnings `unfamiliar`, `unrecognised` and `not_eeg`.
    cooldown_delays_assist : bool or None
        Whether the cool-down also delays a switch to `assist`. None becomes True if
        `cooldown_seconds` is given. With a cool-down other than 10 s it is always True.
    """

    assist_above: float = 0.7
    engage_below: float = 0.2
    hysteresis: float = 0.1
    dwell_seconds: float = 3.0
    cooldown_seconds: float = _COOLDOWN_SECONDS
    allow_chance_model: bool = False
    min_assist_seconds: float = 0.0
    allow_unfamiliar: bool = False
    cooldown_delays_assist: bool | None = None

    def __post_init__(self) -> None:
        if self.cooldown_delays_assist is None:
            is_given = not isinstance(self.cooldown_seconds, _Default)
            object.__setattr__(self, "cooldown_delays_assist", is_given)
        for field in fields(self):
            name, value = f"policy.{field.name}", getattr(self, field.name)
            if field.type is float:
                check_number(name, value, 0, 86_400 if name.endswith("_seconds") else 1)
            elif value not in (True, False):
                raise WorkloadError(f"{name} is {value!r}. Give True or False.")
        if self.cooldown_seconds != _COOLDOWN_SECONDS:  # also when `dataclasses.replace` set it
            object.__setattr__(self, "cooldown_delays_assist", True)
        # Other libraries, such as YAML writers, refuse a subclass of float.
        object.__setattr__(self, "cooldown_seconds", float(self.cooldown_seconds))
        if self.engage_below + self.hysteresis >= self.assist_above:
            raise WorkloadError(
                "policy.assist_above must be more than policy.engage_below plus "
                "policy.hysteresis. Move the thresholds apart, or lower the hysteresis."
            )

    def bars(self, model: Model | None) -> bool:
        """Whether the policy refuses `model` because it is no better than chance."""
        if model is None or self.allow_chance_model:
            return False
        # The verdicts of releases before 0.4 did not heed the live test.
        assist = model.held_out.live.assist if model.held_out.live else {}
        easy, hard = assist.get(model.levels[0], 0.0), assist.get(model.levels[-1], 1.0)
        return model.held_out.verdict == "chance" or assists_backwards(easy, hard)


def assists_backwards(easy: float, hard: float) -> bool:
    """Whether these shares of time in `assist` show no more help in hard work than in easy work."""
    return easy >= max(hard, _SELDOM)
