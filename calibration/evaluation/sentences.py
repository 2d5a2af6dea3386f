"""A model's held-out figures in plain words, for the terminal, the pages and the reports."""

from collections.abc import Callable

from models.model import HeldOut, LiveFigures
from models.wording import counted

RIVAL_NAMES = {"eyes": "eye activity", "muscle": "muscle activity", "time": "the clock"}
_REMEDIES = {
    "eyes": "give every level the same things to look at, or try the recipe eye-free",
    "muscle": "keep speech, jaw and posture the same at every level",
    "time": "record the levels in a mixed order",
}
_ABOUT_AS_WELL = 0.8  # of the model's lead over chance
_LEAST_RIVAL_AUC = 0.65  # a rival near chance explains nothing, however poor the model is


def count_in_time(count: int, seconds: float) -> str:
    """The evidence for a rate, such as "1 in 79 s"."""
    return f"{count} in {duration(seconds)}"


def duration(seconds: float, rounded: Callable[[float], float] = float) -> str:
    return f"{rounded(seconds):.0f} s" if seconds < 300 else f"{rounded(seconds / 60):.0f} min"


def describe_false_assists(live: LiveFigures) -> str | None:
    """Such as "1 in 79 s (46 an hour)"; None if nothing easy was tested."""
    if live.false_assists_per_hour is None:
        return None
    rate = f"{live.false_assists_per_hour:.0f} an hour"
    if live.false_assists is None or live.easy_seconds is None:
        return f"{rate} (count and time not stored)"
    return f"{count_in_time(live.false_assists, live.easy_seconds)} ({rate})"


def describe_delay(live: LiveFigures) -> str | None:
    """The median time to `assist`, such as "13 s (4 of 6 blocks)"."""
    delay = None if live.seconds_to_assist is None else f"{live.seconds_to_assist:.0f} s"
    if not live.hard_blocks:
        return delay
    reached = f"{live.hard_blocks_assisted} of {counted(live.hard_blocks, 'block')}"
    return f"{delay or 'never'} ({reached})"


def describe_live(live: LiveFigures | None) -> str:
    if live is None or len(live.assist) < 2:
        return ""
    (lowest, low), *_, (highest, high) = live.assist.items()
    shares = [f"{high:.0%} of the time at {highest}", f"{low:.0%} at {lowest}"]
    if live.assist_at_rest is not None:
        shares.append(f"{live.assist_at_rest:.0%} at rest")
    auc = "" if live.auc is None else f" (AUC {live.auc:.2f})"
    return f"Replayed live, its index called for assistance {_listed(shares)}{auc}."


def describe_rivals(held_out: HeldOut) -> str:
    """The rivals' AUCs beside the model's, or why there are none."""
    if held_out.rivals is None:
        is_earlier = held_out.accuracy is not None
        why = "an earlier release trained it" if is_earlier else "it had no held-out test"
        return f"This model has no rivals (eyes, muscle and time), since {why}."
    if held_out.auc is None:
        return "No rival could be scored, since nobody has held-out windows at two levels."
    figures = [
        f"{name} {'not measurable' if auc is None else f'{auc:.2f}'}"
        for name, auc in held_out.rivals.items()
    ]
    text = f"AUC of its rivals: {', '.join(figures)}; the model has {held_out.auc:.2f}."
    if held_out.neighbour_auc is not None:
        text += (
            " Against the neighbours on both sides, where a steady drift gets 0.50, it has "
            f"{held_out.neighbour_auc:.2f} ({counted(held_out.neighbour_blocks, 'block')})."
        )
    return text


def brief_summary(held_out: HeldOut) -> str:
    """The summary without the figures of the rivals and the voting parts at its end."""
    return held_out.summary.partition(describe_rivals(held_out))[0].rstrip()


def close_rivals(held_out: HeldOut) -> list[str]:
    """The keys of the rivals that do about as well as the model, or better."""
    if held_out.auc is None:
        return []
    least = max(0.5 + _ABOUT_AS_WELL * (held_out.auc - 0.5), _LEAST_RIVAL_AUC)
    rivals = held_out.rivals or {}
    return [name for name in RIVAL_NAMES if (rivals.get(name) or 0.0) >= least]


def rival_warning(held_out: HeldOut) -> str:
    """One sentence that names such rivals and the remedy; empty if there is none."""
    if not (close := close_rivals(held_out)):
        return ""
    names = _listed([RIVAL_NAMES[name] for name in close]).capitalize()
    alone = "alone" if len(close) == 1 else "each"
    return (
        f"{names} {alone} can tell the levels apart about as well as the model or better, so the "
        f"index may follow that and not workload: {'; '.join(_REMEDIES[name] for name in close)}."
    )


def describe_patterns(held_out: HeldOut) -> str:
    """The largest values of the activation patterns; empty if there are none."""
    bands = held_out.patterns.items()
    values = [(change, band, name) for band, own in bands for name, change in own.items()]
    largest = sorted(values, key=lambda value: -abs(value[0]))[:3]
    places = [f"{band} at {name} ({change:+.1f} dB)" for change, band, name in largest]
    return f"Where its index is high, power differs most in {_listed(places)}." if places else ""


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
