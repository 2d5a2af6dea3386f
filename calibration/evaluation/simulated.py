"""Wherever a verdict from simulated EEG is shown, it must not pass for one on a real person."""

from dataclasses import replace

from models.model import Model

_CAVEAT = "Tested on simulated EEG, which is far easier than a person's."


def called_simulated(model: Model) -> Model:
    """The same model, with a summary that begins by saying that its EEG was simulated."""
    summary = f"{_CAVEAT} {model.held_out.summary.removeprefix(_CAVEAT).lstrip()}"
    return replace(model, held_out=replace(model.held_out, summary=summary))


def says_simulated(summary: str | None) -> bool:
    """Whether this is the summary of a model that was `called_simulated`."""
    return summary is not None and summary.startswith(_CAVEAT)
