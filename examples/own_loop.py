"""Run the pipeline and the automation's policy in your own loop, with no service and no network.

    python examples/own_loop.py [RECORDING MODEL]

The recording stands for your amplifier, and must begin with 20 s of rest. Without arguments, a
model is trained on two runs of simulated EEG, and follows a third.
"""

import sys
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from calibration import open_recording, read_manifest, train
from models import Pipeline, load_model
from monitor import Automation, Policy

REST_SECONDS = 20


def follow(recording, model):
    pipeline = Pipeline(model, recording.ch_names, recording.sfreq)
    pipeline.start_baseline(REST_SECONDS)
    automation, before = Automation(Policy(), model), None

    for start, stop in pairwise([0, *recording.gaps, recording.n_samples]):
        # A chunk is channels by samples, in µV, and may have any length.
        for chunk in recording.chunks(start, stop):
            for reading in pipeline.push(chunk):
                decision = automation.update(reading)
                if decision != before:
                    print(f"{reading.elapsed:6.1f} s  {decision.state:<7}  {decision.reason}")
                    before = decision
        pipeline.gap()  # samples were lost here, so no window may span the break


if len(sys.argv) == 3:
    follow(open_recording(sys.argv[1]), load_model(sys.argv[2]))
elif len(sys.argv) == 1:
    from simulate import simulate_calibration

    print("The EEG is simulated: 20 s each of rest, low load and high load.")
    with tempfile.TemporaryDirectory() as folder:
        manifest = read_manifest(simulate_calibration(Path(folder), 20))
        earlier = replace(manifest, blocks=tuple(b for b in manifest.blocks if b.run != "3"))
        follow(open_recording(Path(folder, "simulated-run3.vhdr")), train(earlier, validate=False))
else:
    sys.exit(__doc__)
