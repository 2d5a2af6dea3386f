"""The one causal path from samples to readings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Bools, Floats, checked_samples
from models.channels import check_channel_names, find_channels
from models.cleaning.cleaner import CleanWindow
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.plausibility import Plausibility
from models.errors import WorkloadError, check_number, check_type
from models.interpreter import Interpreter
from models.model import Model
from models.reading import Reading
from models.windows import Windows, batched

DEFAULT_BASELINE_SECONDS = 30.0
_LONGEST_SECONDS = 1e9  # any finite length will do


class Pipeline:
    """Turns EEG samples into workload readings. Use it from one thread.

    The readings do not depend on how the samples are cut into chunks. A model that needs a
    baseline uses the calibration's rest until `start_baseline` is called.

    Parameters
    ----------
    model : Model
        The trained model.
    ch_names : sequence of str
        The name of each row of the samples. The model's channels must be among them, in any order.
    sfreq : float
        The sampling rate in Hz. The signal is resampled to the model's rate.
    recognise_head : bool
        Whether 10 s without usable signal bring the warnings `unrecognised` and `stale_baseline`.
    """

    def __init__(
        self, model: Model, ch_names: Sequence[str], sfreq: float, *, recognise_head: bool = True
    ) -> None:
        check_type("model", model, Model, "the Model that load_model(path) returns")
        self.model = model
        self._cleaner, decoder = model.stages()
        self._interpreter = Interpreter(model, decoder, recognise_head)
        self._plausibility = Plausibility(
            len(model.ch_names), model.recipe.sfreq, model.recipe.frame
        )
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
        """Take samples, and return a reading for each window that they complete.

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

    def gap(self, seconds: float = 0.0) -> None:
        """Mark a break in the signal before the next sample. No window will span it.

        Parameters
        ----------
        seconds : float
            How long the break was. After 10 s the head must be recognised again. If the length is
            known only once the signal is back, call this again then.
        """
        check_number("seconds", seconds, 0, _LONGEST_SECONDS)
        self._conditioner.gap()
        self._plausibility.reset()
        self._cleaner.gap()
        self._interpreter.gap(seconds)

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Continue with a stream of other channels or another rate. The baseline is kept.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples. The model's channels must be among them, in any
            order.
        sfreq : float
            The sampling rate in Hz. The signal is resampled to the model's rate.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed
        self.gap()

    def start_baseline(self, seconds: float = DEFAULT_BASELINE_SECONDS) -> None:
        """Use the coming signal as the rest baseline. Does nothing if the model needs no baseline.

        A baseline in progress starts again when this is called, or after 10 s of poor signal.

        Parameters
        ----------
        seconds : float
            Its length; 0 keeps the present baseline. It is extended if most windows are poor.
        """
        check_number("seconds", seconds, 0, _LONGEST_SECONDS)
        self._interpreter.start_baseline(self.elapsed, seconds)

    def use_baseline(
        self, windows: Windows | None, spans: Sequence[tuple[float, float]] = ()
    ) -> None:
        """For offline use: take windows that were cleaned beforehand as the baseline.

        Parameters
        ----------
        windows : Windows or None
            The rest's cleaned windows. With None, the calibration's rest is used.
        spans : sequence of (float, float)
            Where the rest lies, in seconds. Readings there have the status "baseline".
        """
        check_type(
            "windows", windows, Windows | None, "the joined data from Pipeline.windows, or None"
        )
        if not all(np.shape(span) == (2,) for span in spans):
            raise WorkloadError(f"`spans` is {spans!r}. Give pairs of seconds, such as [(0, 30)].")
        self._interpreter.use_baseline(windows, spans)

    def windows(
        self, samples: Floats, filled: Bools | None = None
    ) -> Iterator[tuple[CleanWindow, float]]:
        """Clean samples as `push` does, but do not classify them. Call it in place of `push`.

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
        samples = checked_samples(samples, filled, self._n_inputs)
        return self._clean(self._conditioner.push(samples[self._picks], filled))

    def _clean(self, frames: Iterable[Frame]) -> Iterator[tuple[CleanWindow, float]]:
        for batch in batched(frames, self._cleaner.batch_size):
            for frame, window in zip(batch, self._cleaner.push_all(batch), strict=True):
                self._plausibility.add(frame)
                if window:
                    checked = replace(window, not_eeg=True) if self._plausibility.doubt else window
                    yield checked, self._input_start + window.end / self._sfreq

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        check_channel_names(ch_names)
        recipe = self.model.recipe
        picks = find_channels(self.model.ch_names, ch_names)
        sections = self.model.arrays["cleaner/conditioning"]
        self._conditioner = Conditioner(len(picks), sfreq, recipe.sfreq, recipe.frame, sections)
        self._picks, self._n_inputs, self._sfreq = picks, len(ch_names), sfreq
