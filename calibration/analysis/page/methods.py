"""The methods of a study's report, worded so that they can go into a paper."""

import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version

from calibration.analysis.results import Study
from calibration.analysis.scored import Scored, baseline_seconds
from calibration.analysis.spectra import STRETCH_SECONDS
from calibration.analysis.statistics.differences import FEWEST_PEOPLE
from models.model import Model
from models.wording import counted

REFERENCES = (
    "Bakdash and Marusich (2017). Repeated measures correlation. Frontiers in Psychology 8, 456, "
    "doi:10.3389/fpsyg.2017.00456.",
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
    "theta_alpha_ratio": "Their ratio was formed as by Holm et al. (2009), but from these bands.",
    "engagement": "Engagement was beta (13 to 30 Hz) over alpha plus theta "
    "({}; the formula of Pope et al., 1995, with our band edges).",
    "theta_negativity": "Theta negativity was the mean of the negative samples from 4 to 7 Hz "
    "({}; after Gallegos Ayala et al., 2023, without their trimming and scaling).",
    "blink_rate": "A blink was a positive peak followed within 156 ms by a fall beyond a "
    "threshold of 60 to 150 µV, set by the background ({}).",
    "muscle": "Muscle level was the RMS amplitude from 30 to 45 Hz ({}).",
    "eye_activity_vertical": "Vertical eye activity was the RMS amplitude from 1 to 4 Hz of the "
    "forehead electrodes' mean ({}).",
    "eye_activity_horizontal": "Horizontal eye activity was the RMS amplitude from 1 to 4 Hz of "
    "the difference between two electrodes ({}).",
    "frontal_theta_corrected": "For the eye-corrected measures, those derivations were regressed "
    "out of each window wherever their low-passed RMS exceeded 15 µV, fully so from 30 µV.",
}
_BASELINES = {
    "marked": "the rest baseline taken during the recording",
    "rows": "the run's baseline rows in the manifest",
    "assumed": "the first {:g} s of the recording, which no marker calls a rest",
    "calibration": "the calibration's rest, since the run had no usable baseline of its own",
}
_AID = {
    "adaptive": "adaptive",
    "off": "off",
    "always": "always on",
    "inverted": "inverted, following 1 − index",
    "yoked": "yoked to a partner's run",
    "random": "random, matched to a partner's run",
}


def methods(study: Study) -> list[str]:
    """The paragraphs on the recordings, the index, the aid and the statistics."""
    paragraphs = (_recordings(study), _index(study), _aid(study), _statistics(study))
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
    if 0 < (n_simulated := sum(origin.simulated for origin in origins)) < len(origins):
        yield f"It was simulated in {n_simulated} of {len(origins)} recordings."
    if n_replayed := sum(origin.replayed for origin in origins):
        yield f"It was a replay in {n_replayed} of {counted(len(origins), 'recording')}."
    if recorders := _either(origin.version for origin in origins if origin.version):
        yield f"It was recorded with version {recorders}."
    yield (
        "For the standard measures, the signal kept its recorded reference, and was resampled to "
        "128 Hz, high-passed at 1 Hz and notched at 50 and 60 Hz by causal filters. Windows of 2 s "
        "were taken every 0.5 s, and power came from a Hann-tapered periodogram. Eye "
        "activity was left in, except in the measures called eye-corrected. A measure was averaged "
        "over its good electrodes, and was missing where fewer than half of them were good."
    )
    for measure, sentence in _DEFINITIONS.items():
        if sets := _either(", ".join(own) for s in study.scored if (own := s.electrodes[measure])):
            yield sentence.format(sets)
    if study.spectra:
        yield (
            f"Spectra and scalp maps were made with MNE-Python {version('mne')}, from the signal "
            "as recorded, without bad electrodes: the median of Hann-tapered periodograms of "
            f"2 s with half overlap (Welch's method) in stretches of about {STRETCH_SECONDS:g} s, "
            "averaged over each person's stretches, and then in dB over people."
        )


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
    if study.choices.held_out:
        yield "Each run was scored by a model trained only on that person's other runs."
    yield from _calibration(study.used_models)
    if shares := [
        m.held_out.accuracy for m in study.used_models if m.held_out.accuracy is not None
    ]:
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))
        chance = _either(f"{model.held_out.chance:.0%}" for model in study.used_models)
        yield f"On held-out calibration data, balanced accuracy was {span} (chance {chance})."
    yield from _baselines(study, modelled)


def _calibration(models: Sequence[Model]) -> Iterator[str]:
    tasks = (
        f"{model.task or 'a task that the model does not name'} (levels {', '.join(model.levels)})"
        for model in models
    )
    yield f"Training used {_either(tasks)}."
    # Before models had a field for it, only a note told of an adaptation.
    adapted = [m for m in models if m.adapted or any(n.startswith("Adapted from") for n in m.notes)]
    if adapted:
        which = f"{len(adapted)} of the {len(models)} models" if models[1:] else "the model"
        yield (
            f"Adaptation to a later check changed the centre and the scale of {which}. The "
            "held-out figures are from before that."
        )


def _baselines(study: Study, modelled: Sequence[Scored]) -> Iterator[str]:
    references = Counter(
        _BASELINES[each.baseline].format(baseline_seconds(each.job, study.choices))
        for each in modelled
        if each.baseline
    )
    for text, count in references.items():
        where = "" if count == len(modelled) else f"In {counted(count, 'recording')}, "
        sentence = f"{where}features were expressed relative to {text}."
        yield sentence[0].upper() + sentence[1:]


def _aid(study: Study) -> Iterator[str]:
    modelled = [each for each in study.scored if each.policy]
    if policies := _either(_policy(each) for each in modelled):
        n_live = sum(each.has_live_automation for each in modelled)
        source = (
            "are those of the live runs" if n_live == len(modelled) else "were replayed offline"
        )
        if 0 < n_live < len(modelled):
            source = f"are those of the live run in {counted(n_live, 'recording')}, else replayed"
        yield f"Automation states {source} ({policies})."
    kinds = dict.fromkeys(kind for r in study.blocks if r.counts for _, kind in r.aid.kinds)
    if kinds.keys() - {"adaptive"}:
        yield f"The aid was of these kinds: {'; '.join(_AID.get(kind, kind) for kind in kinds)}."


def _recipe(model: Model) -> str:
    recipe = model.recipe
    features = ", ".join(dict.fromkeys(feature.kind for feature in recipe.features))
    repair = f"with cutoff {recipe.asr_cutoff:g}" if recipe.asr_cutoff else "off"
    repair += ", the calibration's eye patterns projected out" * recipe.remove_eyes
    scale = "model on one ordered scale" if recipe.is_ordered else "classifier"
    return (
        f"recipe “{recipe.name}”: windows of {recipe.seconds:g} s every "
        f"{recipe.hop / recipe.sfreq:g} s, artifact subspace reconstruction {repair}; features "
        f"{features}; {recipe.classifier.kind} {scale}, smoothing over {recipe.smoothing:g} s"
    )


def _policy(scored: Scored) -> str:
    policy = scored.policy
    if policy is None or (scored.has_live_automation and scored.job.origin.policy is None):
        return "policy not recorded"
    rules = [
        f"assist above {policy.assist_above:g}, engage below {policy.engage_below:g}, hysteresis "
        f"{policy.hysteresis:g}, dwell {policy.dwell_seconds:g} s, cool-down "
        f"{policy.cooldown_seconds:g} s"
        + " except before assist"
        * (not policy.cooldown_delays_assist)
    ]
    rules += [f"assist for at least {policy.min_assist_seconds:g} s"] * bool(
        policy.min_assist_seconds
    )
    rules += ["also on an unfamiliar signal"] * policy.allow_unfamiliar
    return ", ".join(rules)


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
    if excluded := study.participants.excluded:
        scopes = Counter(
            "block" if e.start is not None else "run" if e.run else "person" for e in excluded
        )
        counts = (counted(n, scope, "people" * (scope == "person")) for scope, n in scopes.items())
        yield f"The experimenter excluded {' and '.join(counts)}."
    if count := sum(len(each.job.replaced) for each in study.scored):
        yield f"Of blocks that were cut short, {count} had been recorded again and did not count."
    if count := sum(bool(result.cut and result.counts) for result in study.blocks):
        yield f"{counted(count, 'block')} counted although cut short."
    index = "the mean of the index, " if "index_mean" in study.outcomes else ""
    yield (
        f"Each run gave, for each condition, {index}the blinks a minute and the median of every "
        "other measure. A person's runs were averaged with equal weight."
    )
    if "tlx_raw" in study.value_columns:
        yield "Raw TLX was the unweighted mean of the six NASA-TLX scales."
    yield from _tests(study)


def _tests(study: Study) -> Iterator[str]:
    if tested := [each for each in study.effects() if each.p is not None]:
        names = {name for each in tested for name in each.effect.split(" x ")}
        within = " and ".join(name for name in ("condition", "day") if name in names)
        design = [f"{within} within people"] * bool(within)
        design += ["group between people (type III sums of squares)"] * ("group" in names)
        yield (
            f"Each measure had an analysis of variance, with {' and '.join(design)}, and the "
            "Greenhouse–Geisser correction."
        )
        if "day" in names and study.participants.has_dated_days:
            yield "Days were told apart by the recordings' start times."
    found = study.differences()
    if any(each.p is not None for each in found):
        yield (
            "Conditions were compared by two-sided paired t tests over the people who had both, "
            "with Holm's correction over the pairs of conditions within each measure. The 95% "
            "intervals were not corrected."
        )
        if any(each.p is not None for each in study.group_differences):
            yield "The same was done within each group, and groups were compared by Welch's t test."
    elif found and len(study.people) < FEWEST_PEOPLE:
        yield "There were too few people for significance tests between conditions."
    if any(each.p is not None for each in study.correlations):
        yield (
            "Measures were related to ratings and performance by repeated-measures correlation "
            "over blocks (Bakdash and Marusich, 2017), with Holm's correction within each measure."
        )


def _either(choices: Iterable[str]) -> str:
    return "; or ".join(dict.fromkeys(choices))
