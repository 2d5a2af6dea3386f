import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.acquisition import Chunk, Gap
from monitor.acquisition.checks import StreamChecks
from monitor.sources.base import StreamInfo, join_chunks
from tests.monitor.acquisition.senders import START


def received(numbers, cuts=(), flagged=(), counter=True, jitter=0.0):
    """What comes of a ramp whose values are the samples' numbers, and the gaps in it."""
    checks, events = StreamChecks(StreamInfo("headset", ("Cz",), 128)), []
    noise = np.random.default_rng(0)
    for piece in np.split(np.asarray(numbers, float), sorted(cuts)):
        if len(piece):
            times = START + piece / 128 + noise.uniform(-jitter, jitter, len(piece))
            flags = np.isin(piece, flagged)
            chunk = Chunk(piece[None], times, piece % 128 if counter else None, filled=flags)
            events += checks.push(chunk, times[-1])
    events += checks.flush(times[-1])
    chunks = [event for event in events if isinstance(event, Chunk)]
    return join_chunks(chunks), [event for event in events if isinstance(event, Gap)]


@pytest.mark.parametrize(("counter", "jitter"), [(True, 0.004), (True, 0), (False, 0)])
@settings(max_examples=10)
@given(cuts=st.lists(st.integers(1, 590), max_size=8))
def test_losses_of_up_to_50_ms_are_filled_in_place_and_flagged(counter, jitter, cuts):
    lost = [100, *range(300, 306), 383, 384]
    whole, gaps = received(np.delete(np.arange(600), lost), cuts, counter=counter, jitter=jitter)
    assert gaps == []
    np.testing.assert_allclose(whole.data[0], np.arange(600))
    np.testing.assert_allclose(whole.timestamps, START + np.arange(600) / 128, rtol=0, atol=0.005)
    assert np.flatnonzero(whole.filled).tolist() == lost


@pytest.mark.parametrize("n_lost", [7, 129])  # a counter shows 129 as 1
def test_a_longer_loss_stays_a_gap(n_lost):
    numbers = np.delete(np.arange(600), range(300, 300 + n_lost))
    whole, gaps = received(numbers, range(8, 400, 8), jitter=0.004)
    assert (len(gaps), whole.filled) == (1, None)
    assert whole.data[0].tolist() == numbers.tolist()


@given(st.lists(st.integers(1, 299), max_size=8))
def test_what_the_headset_made_up_keeps_its_flag_and_beyond_50_ms_has_no_value(cuts):
    flagged = [50, 51, *range(100, 140)]
    whole, _ = received(np.arange(300), cuts, flagged)
    assert np.flatnonzero(whole.filled).tolist() == flagged
    assert np.flatnonzero(np.isnan(whole.data[0])).tolist() == list(range(106, 140))
