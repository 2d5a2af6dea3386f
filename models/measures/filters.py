"""The measures' filters at 128 Hz, as second-order sections.

They are stored, as a model's are, since SciPy's filter design takes longer to import than ten
minutes of EEG take to measure. A test holds them to that design.
"""

import numpy as np

from models.cleaning.filters import PASS_THROUGH

# A 2nd-order Butterworth high-pass at 1 Hz, then notches at 50 and 60 Hz.
CONDITIONING = np.array([
    [0.9658852897440703, -1.9317705794881406, 0.9658852897440703,
     1.0, -1.9306064272196681, 0.9329347317566122],
    [0.9069279783510948, 1.4021296154250606, 0.9069279783510948,
     1.0, 1.4021296154250606, 0.8138559567021897],
    [0.8902038298269718, 1.7461976257057523, 0.8902038298269718,
     1.0, 1.7461976257057523, 0.7804076596539435],
])  # fmt: skip
# A 5th-order Butterworth band-pass from 4 to 7 Hz.
THETA = np.array([
    [1.7204324340171285e-06, 3.440864868034257e-06, 1.7204324340171285e-06,
     1.0, -1.8000122286300089, 0.86260593225674],
    [1.0, 2.0, 1.0, 1.0, -1.7821179257857918, 0.8702348670541145],
    [1.0, 0.0, -1.0, 1.0, -1.8596698909466614, 0.9052469932116008],
    [1.0, -2.0, 1.0, 1.0, -1.833694533917609, 0.9446310210775477],
    [1.0, -2.0, 1.0, 1.0, -1.928035914527234, 0.9667786031006331],
])  # fmt: skip
# A 2nd-order Butterworth low-pass at 10 Hz, padded to run beside THETA.
BLINK = np.array([
    [0.04427970865914121, 0.08855941731828242, 0.04427970865914121,
     1.0, -1.3228873574952644, 0.5000061921318293],
    *[PASS_THROUGH] * 4,
])  # fmt: skip
