import numpy as np
from scipy import signal

from models.cleaning.filter_design import band_passes
from models.cleaning.filters import FrameFilters
from models.windows import Filter


def test_frame_filters_equal_scipy():
    samples = np.random.default_rng(0).normal(size=(3, 640))
    wanted = [Filter((1, 4), 2, True), Filter((4, 7), 5, True)]
    filters = [signal.butter(f.order, f.band, "bandpass", fs=128, output="sos") for f in wanted]
    bank = FrameFilters(band_passes(wanted, 128), 3, 64)
    ours = np.concatenate([bank.apply(frame) for frame in np.split(samples, 10, axis=1)], axis=-1)
    np.testing.assert_allclose(ours, [signal.sosfilt(f, samples) for f in filters], atol=1e-9)
