"""Give the monitor's features to a scikit-learn classifier, and test it on held-out runs.

    python examples/features_to_sklearn.py [MANIFEST]

MANIFEST lists the labelled blocks of at least two runs. Without one, the EEG is simulated, and
the accuracy says nothing about people.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from calibration import features, read_manifest


def cross_validate(path):
    manifest = read_manifest(path)
    runs = sorted({(block.person, block.run) for block in manifest.blocks})
    if len(runs) < 2:
        sys.exit(f"{path} has one run, and a held-out test needs two. Try `workload evaluate`.")

    def only(kept):
        blocks = tuple(block for block in manifest.blocks if (block.person, block.run) in kept)
        return replace(manifest, blocks=blocks)

    # Hold out whole runs. Windows overlap, so a shuffled split would leak the test data.
    for person, run in runs:
        training = only(set(runs) - {(person, run)})
        # `fit_on` keeps the test run out of artifact repair's thresholds and out of CSP.
        known = features(training, fit_on=training)
        unseen = features(only({(person, run)}), fit_on=training)

        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        classifier = make_pipeline(StandardScaler(), lda).fit(known.X, known.y)
        right = balanced_accuracy_score(unseen.y, classifier.predict(unseen.X))
        print(f"{person}, run {run}: {right:.0%} of {len(unseen.y)} windows right")
    print(f"Chance is {1 / len(known.levels):.0%}, among {', '.join(known.levels)}.")
    print(f"There are {len(known.columns)} features, such as {known.columns[-1]!r}.")


if len(sys.argv) > 1:
    cross_validate(sys.argv[1])
else:
    from simulate import simulate_calibration

    print("The EEG is simulated.")
    with tempfile.TemporaryDirectory() as folder:
        cross_validate(simulate_calibration(Path(folder), 20))
