"""Streams a recording as a live run would meet it, for training, evaluation and scoring."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter

from calibration.recording import Recording
from models.arrays import Bools, Floats
from models.decoding.baseline import BaselineWindows
from models.windows import Windows

TimedAction = tuple[int, Callable[[], None]]  # what to do just before a sample

_CHUNK_SECONDS = 32.0  # fills a batch of windows
_CHUNK_VALUES = 2**20  # bounds the memory for a large cap at a high rate


def replay(
    recording: Recording, on_gap: Callable[[], None], actions: Sequence[TimedAction] = ()
) -> Iterator[tuple[Floats, Bools | None]]:
    """Yield each chunk of samples with its mask of filled samples.

    `on_gap` and the actions are called between chunks, just before their sample.
    """
    position = 0
    seconds = min(_CHUNK_SECONDS, _CHUNK_VALUES / (len(recording.ch_names) * recording.sfreq))
    gaps = [(sample, on_gap) for sample in recording.gaps]
    end = (recording.n_samples, lambda: None)
    for sample, action in sorted([*gaps, *actions, end], key=itemgetter(0)):
        for chunk in recording.chunks(position, sample, seconds):
            yield chunk, recording.filled_mask(position, position + chunk.shape[1])
            position += chunk.shape[1]
        action()


def gather_baseline(rest: Iterable[Windows]) -> Windows | None:
    """The baseline that a live run would keep of these windows of rest; None without any."""
    gathered = BaselineWindows()
    for window in rest:
        gathered.add(window)
    return gathered.windows() if gathered.count else None
