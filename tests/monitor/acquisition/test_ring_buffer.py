import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.acquisition.ring_buffer import RingBuffer


@given(st.lists(st.tuples(st.integers(0, 25), st.integers(0, 12)), max_size=30))
def test_it_keeps_the_newest_samples_in_order_and_counts_the_rest(steps):
    ring, expected, count = RingBuffer(2, 10), [], 0
    for n_written, n_read in steps:
        numbers = count + np.arange(n_written, dtype=float)
        count += n_written
        expected += numbers.tolist()
        assert ring.write(np.stack([numbers, -numbers]), numbers) == len(expected[:-10])
        expected = expected[-10:]
        data, timestamps = ring.read(n_read)
        assert timestamps.tolist() == data[0].tolist() == (-data[1]).tolist() == expected[:n_read]
        expected = expected[n_read:]
        assert len(ring) == len(expected)


def test_what_was_read_is_not_overwritten_and_huge_values_become_infinite():
    ring = RingBuffer(1, 2)
    ring.write(np.array([[1.0, 1e300]]), np.zeros(2))
    data, _ = ring.read(2)
    ring.write(np.zeros((1, 2)), np.zeros(2))
    assert data.tolist() == [[1.0, np.inf]]
