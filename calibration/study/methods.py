"""The methods of a study's report, worded so that they can go into a paper."""

import platform
from collections.abc import Iterable, Iterator
from importlib.metadata import version

from calibration.study.results import Study
from models.automation import Policy
from models.model import Model
from models.wording import counted

REFERENCES = (
    "Gallegos Ayala, Haslacher, Krol, Soekadar and Zander (2023). Assessment of mental workload "
    "across cognitive tasks using a passive brain-computer interface based on mean negative "
    "theta-band amplitudes. Frontiers in Neuroergonomics, doi:10.3389/fnrgo.2023.1233722.",
    "Holm, Lukander, Korpela, Sallinen and Müller (2009). Estimating brain load from the EEG. "
    "TheScientificWorldJournal 9, 639–651, doi:10.1100/tsw.2009.83.",
    "Pope, Bogart and Bartolome (1995). Biocybernetic system evaluates indices of operator "
    "engagement in automated task. Biological Psychology 40, 187–195.",
)
_DEFINITIONS = {
    "frontal_theta": "Frontal theta was the power from 4 to 8 Hz ({}).",
    "parietal_alpha": "Parietal alpha was the power from 8 to 13 Hz ({}).",
    "theta_alpha_ratio": "Their ratio follows Holm et al. (2009).",
    "engagement": "Engagement was beta (13 to 30 Hz) over alpha plus theta "
    "({}; Pope et al., 1995).",
    "theta_negativity": "Theta negativity was the mean of the negative samples from 4 to 7 Hz "
    "({}; after Gallegos Ayala et al., 2023, without their trimming and scaling).",
    "blink_rate": "A blink was a positive peak followed within 156 ms by a fall beyond a "
    "threshold of 60 to 150 µV, set by the background ({}).",
    "muscle": "Muscle level was the RMS amplitude from 30 to 45 Hz ({}).",
}


def methods(study: Study) -> list[str]:
    """The paragraphs on the recordings, on the index and on the statistics."""
    paragraphs = (_recordings(study), _index(study), _statistics(study))
    return [text for paragraph in paragraphs if (text := " ".join(paragraph))]


def _recordings(study: Study) -> Iterator[str]:
    layouts = _either(
        f"{n} channels at {sfreq:g} Hz" for n, sfreq in (s.layout for s in study.scored)
    )
    origins = [each.job.origin for each in study.scored]
    kind = "Simulated EEG" if all(origin.simulated for origin in origins) else "EEG"
    yield (
        f"{kind} of {counted(len(study.people), 'person', 'people')} ({layouts}) was analysed with "
        f"eeg-workload-monitor {version('eeg-workload-monitor')} (Python "
        f"{platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')})."
    )
    if recorders := _either(origin.version for origin in origins if origin.version):
        yield f"It was recorded with version {recorders}."
    yield (
        "For the standard measures, the signal kept its recorded reference, and was resampled to "
        "128 Hz, high-passed at 1 Hz and notched at 50 and 60 Hz by causal filters. Windows of 2 s "
        "were taken every 0.5 s, and power came from a Hann-tapered periodogram. This analysis "
        "removed no eye activity. A measure was averaged over its good electrodes, and was missing "
        "where fewer than half of them were good."
    )
    for measure, sentence in _DEFINITIONS.items():
        if sets := _either(", ".join(own) for s in study.scored if (own := s.electrodes[measure])):
            yield sentence.format(sets)


def _index(study: Study) -> Iterator[str]:
    modelled = [each for each in study.scored if each.job.model]
    models = [study.models[each.job.model] for each in modelled if each.job.model]
    if not models:
        return
    yield (
        "The workload index, from 0 to 1, came from "
        f"{counted(len(study.used_models), 'trained model')}, applied by the same "
        f"causal code as in live use ({_either(map(_recipe, models))})."
    )
    if shares := [
        m.held_out.accuracy for m in study.used_models if m.held_out.accuracy is not None
    ]:
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        chance = _either(f"{model.held_out.chance:.0%}" for model in study.used_models)
        yield f"On held-out calibration data, balanced accuracy was {span} (chance {chance})."
    referring = [each for each, model in zip(modelled, models, strict=True) if model.needs_baseline]
    if any(each.job.rows for each in referring):
        yield "Features of runs in a manifest were expressed relative to their baseline rows."
    if any(not each.job.rows for each in referring):
        yield "Features were expressed relative to the rest baseline of each recording."
    policies = _either(_policy(each.policy) for each in modelled if each.policy)
    n_live = sum(each.has_live_automation for each in modelled)
    source = "are those of the live runs" if n_live == len(modelled) else "were replayed offline"
    if 0 < n_live < len(modelled):
        source = f"are those of the live run in {counted(n_live, 'recording')}, else replayed"
    yield f"Automation states {source} ({policies})."


def _recipe(model: Model) -> str:
    recipe = model.recipe
    features = " and ".join(dict.fromkeys(feature.kind for feature in recipe.features))
    repair = f"with cutoff {recipe.asr_cutoff:g}" if recipe.asr_cutoff else "off"
    scale = "model on one ordered scale" if recipe.is_ordered else "classifier"
    return (
        f"recipe “{recipe.name}”: windows of {recipe.seconds:g} s every "
        f"{recipe.hop / recipe.sfreq:g} s, artifact subspace reconstruction {repair}, {features} "
        f"features, {recipe.classifier.kind} {scale}, smoothing over {recipe.smoothing:g} s"
    )


def _policy(policy: Policy) -> str:
    return (
        f"assist above {policy.assist_above:g}, engage below {policy.engage_below:g}, hysteresis "
        f"{policy.hysteresis:g}, dwell {policy.dwell_seconds:g} s, cool-down "
        f"{policy.cooldown_seconds:g} s"
    )


def _statistics(study: Study) -> Iterator[str]:
    choices = study.choices
    listed = {each.job.rows is not None for each in study.scored}
    sources = ["a manifest"] * (True in listed) + ["the recordings' markers"] * (False in listed)
    rules = [f"{marker} as {condition}" for marker, condition in choices.rules.levels]
    rules += [f"{marker} ignored" for marker in choices.rules.ignored]
    named = f" ({', '.join(rules)})" if rules and False in listed else ""
    yield f"Conditions came from {' and '.join(sources)}{named}."
    skipped = f", after its first {choices.skip_seconds:g} s," if choices.skip_seconds else ""
    yield f"Only windows that lay wholly inside a block{skipped} counted."
    index = "the mean of the index, " if study.models else ""
    yield (
        f"Each run gave, for each condition, {index}the blinks a minute and the median of every "
        "other measure. A person's runs were averaged with equal weight. Conditions were compared "
        "within people, with 95% t intervals over the people who had both, and no correction for "
        "multiple comparisons."
    )


def _either(choices: Iterable[str]) -> str:
    return "; or ".join(dict.fromkeys(choices))
