"""The measures' filters at 128 Hz, as second-order sections.

They are written out so that a live run need not import SciPy to design them.
"""

import numpy as np

SFREQ = 128.0
BLOCK = 64  # samples from one result to the next

# A second-order Butterworth high-pass at 1 Hz, and notches of quality 12 at 50 and 60 Hz.
CONDITIONING = np.array([
    [0.965885289744, -1.93177057949, 0.965885289744, 1, -1.93060642722, 0.932934731757],
    [0.906927978351, 1.40212961543, 0.906927978351, 1, 1.40212961543, 0.813855956702],
    [0.890203829827, 1.74619762571, 0.890203829827, 1, 1.74619762571, 0.780407659654],
])  # fmt: skip

# A fifth-order Butterworth band-pass from 4 to 7 Hz.
THETA = np.array([
    [1.72043243402e-06, 3.44086486803e-06, 1.72043243402e-06, 1, -1.80001222863, 0.862605932257],
    [1, 2, 1, 1, -1.78211792579, 0.870234867054],
    [1, 0, -1, 1, -1.85966989095, 0.905246993212],
    [1, -2, 1, 1, -1.83369453392, 0.944631021078],
    [1, -2, 1, 1, -1.92803591453, 0.966778603101],
])  # fmt: skip

# A second-order Butterworth low-pass at 10 Hz.
BLINK = np.array([
    [0.0442797086591, 0.0885594173183, 0.0442797086591, 1, -1.3228873575, 0.500006192132],
])  # fmt: skip
