"""Time for each hop and each stage, side by side with the library chain, on one thread.

Both sides run ASR.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from threadpoolctl import threadpool_limits

from benchmarks.peer import Peer, hops
from benchmarks.real_eeg import Headset, headsets, samples_at_128
from calibration.manifest import BASELINE
from calibration.training import train
from models.arrays import Floats
from models.model import Model
from models.pipeline import Pipeline
from models.recipes import built_in_recipe, change_recipe
from monitor.printing import print_table

CSP_POWER_FOREST = change_recipe(
    built_in_recipe("voting"),
    {"name": "csp", "features": ["csp", "power"], "classifier": "forest", "baseline": False},
)
STAGES = (
    "conditioning",
    "quality",
    "ASR",
    "filter bank",
    "warnings",
    "features",
    "classifier",
    "hop",
)
ROUNDS = 3
WARM_UP_HOPS = 8

Times = dict[str, list[float]]


def timed(function: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    def wrapper(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
        return result

    return wrapper


def time_peer(peer: Peer, samples: Floats, times: Times) -> None:
    stages = [timed(stage, times[name]) for name, stage in peer.stages().items()]
    for hop in hops(samples):
        start = time.perf_counter()
        for stage in stages:
            hop = stage(hop)
        times["hop"].append(time.perf_counter() - start)


def time_ours(model: Model, samples: Floats, times: Times) -> None:
    pipeline = Pipeline(model, model.ch_names, 128.0)
    for owner, method, stage in (
        (pipeline._conditioner, "_condition", "conditioning"),
        (pipeline._cleaner._judge, "judge_all", "quality"),
        (pipeline._cleaner._asr, "repair", "ASR"),
        (pipeline._cleaner._bank, "apply_all", "filter bank"),
        (pipeline._interpreter._watch, "look", "warnings"),
        (pipeline._interpreter._decoder, "vectors", "features"),
        (pipeline._interpreter._decoder, "classify", "classifier"),
    ):
        if owner:
            setattr(owner, method, timed(getattr(owner, method), times[stage]))
    for hop in hops(samples):
        start = time.perf_counter()
        readings = pipeline.push(hop)
        if readings and readings[0].status == "ok":  # a hop with no level would flatter us
            times["hop"].append(time.perf_counter() - start)


def fastest_classifier(peer: Peer) -> Any:
    def cost(estimator: Any) -> float:
        peer.fit_classifier(estimator)
        times: list[float] = []
        for vector in peer.training_vectors[:50]:
            timed(peer.classifier.predict_proba, times)(vector[None])
        return float(np.median(times))

    return min(
        LinearDiscriminantAnalysis(), LogisticRegression(max_iter=2000), GaussianNB(), key=cost
    )


def compare(headset: Headset) -> None:
    blocks = [block for block in headset.training.blocks if block.level != BASELINE]
    levels = list(dict.fromkeys(block.level for block in blocks))
    training = [samples_at_128(block.file, block.start, block.end) for block in blocks]
    labels = [levels.index(block.level) for block in blocks]
    usual, stateful = (Peer(training, labels, stateful=flag) for flag in (False, True))
    forest, fastest = RandomForestClassifier(200, random_state=0), fastest_classifier(usual)
    ours = {
        "CSP + power + forest": (
            train(headset.training, recipe=CSP_POWER_FOREST, validate=False),
            forest,
        ),
        "default": (train(headset.training, validate=False), fastest),
    }
    samples = samples_at_128(headset.test, 0, 60)
    for name, (model, classifier) in ours.items():
        assert model.recipe.asr_cutoff, "the peer has ASR, so ours must too"
        peers = {"peer": usual, "peer, stateful bank": stateful}
        times: dict[str, Times] = defaultdict(lambda: defaultdict(list))
        for peer in peers.values():
            peer.fit_classifier(classifier)
        for _ in range(ROUNDS):  # in turns, so that a busy moment hits all alike
            time_ours(model, samples, times["ours"])
            for label, peer in peers.items():
                time_peer(peer, samples, times[label])
        print(
            f"\n{len(samples)} channels: {name}, against the peer with {type(classifier).__name__}"
        )
        rows = [["ms, median / p99", *STAGES, "ours is faster by"]]
        for label, own in times.items():
            ratio = np.median(own["hop"]) / np.median(times["ours"]["hop"])
            rows.append([label, *(cell(own[stage]) for stage in STAGES), f"{ratio:.1f}"])
        print_table(rows)


def cell(times: list[float]) -> str:
    if not times:
        return "-"
    median, p99 = 1000 * np.percentile(times[WARM_UP_HOPS:], [50, 99])
    return f"{median:.2f} / {p99:.2f}"


if __name__ == "__main__":
    with threadpool_limits(1):
        for each in headsets().values():
            compare(each)
