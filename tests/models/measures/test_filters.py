import subprocess
import sys

import numpy as np

from models.cleaning.filter_design import butterworth, conditioning_filter, side_by_side
from models.measures.filters import BLINK, CONDITIONING, THETA


def test_the_stored_filters_are_those_that_scipy_designs():
    np.testing.assert_allclose(CONDITIONING, conditioning_filter(1.0, (50, 60), 128), rtol=1e-9)
    designed = [butterworth(5, (4, 7), "bandpass", 128), butterworth(2, 10, "lowpass", 128)]
    np.testing.assert_allclose([THETA, BLINK], side_by_side(designed), rtol=1e-9, atol=1e-15)


def test_scoring_imports_no_filter_design_and_no_training():
    code = "import sys; from calibration import score; from models import load_model; "
    code += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "models.measures.stream" in loaded
    assert not {"scipy.signal", "scipy.stats", "sklearn", "matplotlib"} & set(loaded)
