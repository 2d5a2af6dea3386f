"""The one causal path from samples to readings."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.arrays import Bools, Floats
from models.channels import find_channels
from models.cleaning.cleaner import CleanWindow
from models.cleaning.conditioning import Conditioner
from models.errors import WorkloadError, check_is_list
from models.interpreter import Interpreter
from models.model import Model
from models.reading import Reading
from models.windows import Windows

DEFAULT_BASELINE_SECONDS = 30.0


class Pipeline:
    """Push samples in any chunks and get the same readings. For use from one thread.

    A model that needs a baseline refers to its calibration's until `start_baseline` is called.

    Parameters
    ----------
    model : Model
        What to run.
    ch_names : sequence of str
        The name of each row of the samples. The model's channels must be among them, in any order.
    sfreq : float
        Samples a second. The signal is resampled to the model's rate.
    """

    def __init__(self, model: Model, ch_names: Sequence[str], sfreq: float) -> None:
        if not isinstance(model, Model):
            raise WorkloadError(
                f"The model is a {type(model).__name__}. Give a Model, as load_model(path) returns."
            )
        self.model = model
        self._cleaner, decoder = model.stages()
        self._interpreter = Interpreter(model, decoder)
        self._input_start = 0.0
        self._connect(ch_names, sfreq)

    @property
    def elapsed(self) -> float:
        """Seconds of signal pushed so far."""
        return self._input_start + self._conditioner.n_samples / self._sfreq

    @property
    def samples_until_reading(self) -> int:
        """How many more samples the next reading needs."""
        return self._conditioner.missing_for(self._cleaner.frames_until_window)

    @property
    def taking_baseline(self) -> bool:
        """Whether a baseline has been started and is not yet complete."""
        return self._interpreter.baseline is not None

    def push(self, samples: Floats, filled: Bools | None = None) -> list[Reading]:
        """Take samples, and read each window that they complete.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.
        filled : ndarray of bool, shape (n_samples,), optional
            Which samples stand in for lost ones. They lower a reading's quality, and a window
            with over a fifth of them gets no level.

        Returns
        -------
        list of Reading
            In order; empty until a window is complete.
        """
        return self._interpreter.read(self.windows(samples, filled))

    def gap(self) -> None:
        """The next sample does not follow the last one, so no window may span the two."""
        self._conditioner.gap()
        self._cleaner.gap()
        self._interpreter.gap()

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Go on with a stream of other channels or another rate. The baseline is kept.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples. The model's channels must be among them, in any
            order.
        sfreq : float
            Samples a second. The signal is resampled to the model's rate.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed
        self.gap()

    def start_baseline(self, seconds: float = DEFAULT_BASELINE_SECONDS) -> None:
        """Take the coming signal as rest. Does nothing if the model needs no baseline.

        During a baseline this starts it again, and so does a lasting loss of good signal.

        Parameters
        ----------
        seconds : float
            How long; 0 keeps the baseline in use. It lasts longer if most of its signal is poor.
        """
        self._interpreter.start_baseline(self.elapsed, seconds)

    def use_baseline(
        self, windows: Windows | None, spans: Sequence[tuple[float, float]] = ()
    ) -> None:
        """Offline: refer to rest that was read beforehand.

        Parameters
        ----------
        windows : Windows or None
            The rest's cleaned windows. With None, refer to the calibration's own baseline.
        spans : sequence of (float, float)
            Where the rest lies, in seconds. Readings there have the status "baseline".
        """
        self._interpreter.use_baseline(windows, spans)

    def windows(
        self, samples: Floats, filled: Bools | None = None
    ) -> Iterator[tuple[CleanWindow, float]]:
        """The first half of `push`, to be called in its place: clean, but do not decode.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.
        filled : ndarray of bool, shape (n_samples,), optional
            Which samples stand in for lost ones.

        Returns
        -------
        iterator of (CleanWindow, float)
            Each cleaned window, with the seconds at its end.
        """
        samples = np.asarray(samples)
        if samples.ndim != 2 or len(samples) != self._n_inputs:
            raise WorkloadError(
                f"Samples must be an array of {self._n_inputs} channels by samples, but its shape "
                f"is {samples.shape}. Transpose it, or call set_input with the new channels."
            )
        if filled is not None and np.shape(filled) != samples.shape[1:]:
            raise WorkloadError(
                f"`filled` has the shape {np.shape(filled)}. Give a flag for each of the "
                f"{samples.shape[1]} samples."
            )
        for frame in self._conditioner.push(samples[self._picks], filled):
            if window := self._cleaner.push(frame):
                yield window, self._input_start + window.end / self._sfreq

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        check_is_list("ch_names", ch_names)
        recipe = self.model.recipe
        picks = find_channels(self.model.ch_names, ch_names)
        sections = self.model.arrays["cleaner/conditioning"]
        self._conditioner = Conditioner(len(picks), sfreq, recipe.sfreq, recipe.frame, sections)
        self._picks = slice(None) if picks == list(range(len(ch_names))) else picks
        self._n_inputs = len(ch_names)
        self._sfreq = sfreq
