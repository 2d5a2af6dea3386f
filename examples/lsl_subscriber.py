"""Print the workload of an operator on this machine, from LSL.

python examples/lsl_subscriber.py [OPERATOR]

A task that acts on the automation's state should use clients/workload_client.py instead.
"""

import configparser
import contextlib
import io
import math
import os
import sys
from pathlib import Path

import pylsl

# LSL searches the whole site unless told otherwise. These settings keep it on this machine.
settings = configparser.ConfigParser(interpolation=None, strict=False)
settings.optionxform = str  # LSL's keys are case-sensitive
settings["multicast"] = {"ResolveScope": "machine"}
settings["lab"] = {"KnownPeers": "{127.0.0.1}"}
settings["ports"] = {"PortRange": "96", "IPv6": "disable"}
settings["log"] = {"level": "-2"}
# A lab's own file wins over them: the first that exists where LSL looks for one.
for place in (
    os.environ.get("LSLAPICFG", ""),
    "lsl_api.cfg",
    "~/lsl_api/lsl_api.cfg",
    "/etc/lsl_api/lsl_api.cfg",
):
    if settings.read(Path(place).expanduser(), encoding="utf-8-sig"):
        break
text = io.StringIO()
settings.write(text)
pylsl.set_config_content(text.getvalue())

name = f"Workload-{sys.argv[1] if len(sys.argv) > 1 else 'default'}"
streams = pylsl.resolve_byprop("name", name, timeout=30)
if not streams:
    sys.exit(f"There is no LSL stream called {name}. Start `workload run` or `workload demo`.")
inlet = pylsl.StreamInlet(streams[0])
# The channels are index, level and quality, then p_<level> for each level from the lowest.
levels = [label.removeprefix("p_") for label in inlet.info(10).get_channel_labels()[3:]]

with contextlib.suppress(KeyboardInterrupt):
    while True:
        sample, timestamp = inlet.pull_sample(timeout=3)
        if sample is None:  # over LSL, silence is the only sign of a monitor that died
            print("no level: the monitor is silent", flush=True)
        elif math.isnan(sample[0]):
            print(f"no level: signal quality {sample[2]:.2f}", flush=True)
        else:
            print(f"{levels[int(sample[1])]}: index {sample[0]:.2f} at {timestamp:.2f}", flush=True)
