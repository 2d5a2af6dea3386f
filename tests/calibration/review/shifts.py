"""A made-up recorded run, whose every moment is known. It repeats every ten minutes:

| second | |
|---|---|
| 30 to 300 | the condition `climb` |
| 100 to 160 | `assist` |
| 200 to 210 | five times the muscle, with its warning |
| 250 | a note, and a spike on the first channel |
| 400 to 420 | no EEG |
| 500 to 530 | an override that holds `assist` |
"""

import json
from datetime import UTC, datetime

import numpy as np

from calibration.recording.provenance import (
    LOG_NAMES,
    Provenance,
    finish_provenance,
    write_provenance,
)
from calibration.recording.writer import RecordingWriter
from models.automation import Policy
from models.channels import EPOC_CHANNELS
from tests.support.dashboard import event, measures, reading
from tests.support.shared import shared_folder

START = datetime(2026, 3, 2, 14, tzinfo=UTC).timestamp()
CYCLE, SFREQ, SPIKE = 600, 128, 900.0
HIGH = "The workload index is 0.85, and has been above 0.70 for 3.0 s."
LOST = "The headset went away."
_EVENTS = {
    2: [("status", "ok")],
    5: [("automation", "normal", "The workload index is 0.40.")],
    30: [("marker", "climb")],
    100: [("automation", "assist", HIGH)],
    160: [("automation", "normal", "The workload index is 0.40.")],
    250: [("note", "door slammed", "door slammed")],
    300: [("marker", "end")],
    400: [("status", "no_signal", LOST), ("automation", "unknown", "There is no signal.")],
    422: [("status", "ok")],
    425: [("automation", "normal", "The workload index is 0.40.")],
    500: [("automation", "assist", "A person set assist.")],
    530: [("automation", "normal", "The override was lifted. The workload index is 0.40.")],
}


def write_lines(file, messages):
    file.write_text("".join(json.dumps(each, separators=(",", ":")) + "\n" for each in messages))


def shared_shift():
    """Ten minutes, for all tests. Only read it."""
    return shared_folder("review shift", write_shift)


def write_shift(folder, cycles=1, fast=0.0):
    """The amplifier's clock runs `fast` by this share, so its seconds are that much shorter."""
    logs, rng = {kind: [] for kind in LOG_NAMES}, np.random.default_rng(0)
    with RecordingWriter(folder / "part-0001.vhdr", EPOC_CHANNELS, SFREQ, START) as part:
        for step in range(1, 2 * CYCLE * cycles + 1):
            second, time = step / 2 % CYCLE, START + step / 2 / (1 + fast)
            if not 400 < second <= 420:
                samples = 4200 + rng.normal(0, 10, (14, SFREQ // 2))
                samples[0, -1] += SPIKE * (second == 250)
                part.write(samples)
            elif second == 420:
                part.gap(time)
            now = {"time": time, "elapsed": part.n_samples / SFREQ}
            if step >= 4:
                _measure(logs, second, now, rng)
            due = [] if second < 30 < step / 2 else _EVENTS.get(second, [])
            for type_, value, *reason in due + [("marker", "target")] * (second % 2 == 1):
                kind = {"target": "trial", "end": "end"}.get(value, type_)
                kind = kind if type_ in ("marker", "note") else None
                logs["event"].append(event(type_, value, *reason, kind=kind, **now))
                if kind:
                    part.mark(value, kind=kind)
    logs["event"] += [
        event("status", "offline", "The monitor was stopped.", **now),
        event("automation", "unknown", "The monitor is offline.", **now),
    ]
    for kind, messages in logs.items():
        write_lines(folder / LOG_NAMES[kind], messages)
    facts = {"person": "ann", "version": "0.3.0", "started": START, "simulated": True}
    origin = Provenance(**facts, policy=Policy(), closed=True)
    write_provenance(folder, origin)
    finish_provenance(folder, origin)
    return folder


def _measure(logs, second, now, rng):
    if 400 <= second < 422:
        logs["reading"].append(reading(status="no_signal", reason=LOST, **now))
        return
    is_high, is_tense = 97 <= second < 157, 200 <= second < 210
    index = round((0.85 if is_high else 0.4) + rng.uniform(-0.04, 0.04), 6)
    level, warnings = "high" if is_high else "medium", ["muscle"] * is_tense
    logs["reading"].append(reading(level=level, index=index, warnings=warnings, **now))
    names = ("frontal_theta", "parietal_alpha", "theta_alpha_ratio", "engagement")
    names += (
        *(f"{name}_corrected" for name in names),
        "eye_activity_vertical",
        "eye_activity_horizontal",
    )
    values = dict(zip(names, rng.uniform(5, 30, len(names)).round(5).tolist(), strict=True))
    logs["measures"].append(measures(muscle=10.0 if is_tense else 2.0, **values, **now))
