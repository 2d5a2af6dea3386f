"""Print the workload of an operator on this machine, from LSL.

python examples/lsl_subscriber.py [OPERATOR]
"""

import contextlib
import math
import sys

import pylsl

# LSL searches the whole site unless told otherwise. Remove this to follow another machine.
pylsl.set_config_content(
    "[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n"
    "[ports]\nPortRange = 96\nIPv6 = disable\n[log]\nlevel = -2\n"
)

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
        if sample is None:  # LSL has no last will, so silence is how a dead monitor shows
            print("no level: the monitor is silent", flush=True)
        elif math.isnan(sample[0]):
            print(f"no level: signal quality {sample[2]:.2f}", flush=True)
        else:
            print(f"{levels[int(sample[1])]}: index {sample[0]:.2f} at {timestamp:.2f}", flush=True)
