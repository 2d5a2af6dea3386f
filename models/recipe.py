"""A recipe: every choice between raw samples and a level, as data."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from models.reading import POWER_BANDS

Band = tuple[float, float]
_MIN_FRAME = 8


def _band_by_name(band: Any) -> Any:
    if isinstance(band, str) and band.lower() not in POWER_BANDS:
        raise ValueError(f"a band is [low, high] in Hz or one of {', '.join(POWER_BANDS)}")
    return POWER_BANDS[band.lower()] if isinstance(band, str) else band


def _rising(band: Band) -> Band:
    if not 0.1 <= band[0] < band[1]:
        raise ValueError("a band is [low, high] in Hz, with low at least 0.1 and under high")
    return band


def _word_as(key: str) -> BeforeValidator:
    """Lets `"forest"` stand for `{kind = "forest"}`."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Bands = Annotated[
    tuple[Annotated[Band, BeforeValidator(_band_by_name), AfterValidator(_rising)], ...],
    Field(min_length=1, max_length=16),
]
Order = Annotated[int, Field(ge=1, le=8)]
Shrinkage = Annotated[float, Field(ge=1e-6, le=1)]
Region = Literal["frontal", "central", "temporal", "parietal", "occipital"]
SIX_BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (30.0, 45.0))
FIVE_BANDS = tuple(POWER_BANDS.values())


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FeatureSpec(Spec):
    bands: Bands
    select: bool = True  # false keeps all its values, whatever the selection
    # With a vote the feature has a classifier of its own; those without share one, with vote 1.
    vote: float | None = Field(default=None, gt=0, le=100)


class FilteredSpec(FeatureSpec):
    order: Order = 2  # of the Butterworth band-pass
    after_asr: bool = True  # false sees the signal with its blinks still in


class CovarianceSpec(FilteredSpec):
    bands: Bands = SIX_BANDS
    shrinkage: Shrinkage = 0.02
    unit_length: bool = True  # scale each band's change from the baseline to length 1


class TangentSpec(CovarianceSpec):
    kind: Literal["tangent"]
    dimensions: int = Field(default=32, ge=1, le=256)


class BipolarSpec(CovarianceSpec):
    kind: Literal["bipolar"]


class LocalPowerSpec(CovarianceSpec):
    kind: Literal["local_power"]


class CspSpec(CovarianceSpec):
    kind: Literal["csp", "fbcsp"]
    bands: Bands = tuple((float(low), low + 4.0) for low in range(4, 40, 4))
    order: Order = 4
    shrinkage: Shrinkage = 1e-4
    unit_length: bool = False
    pairs: int = Field(default=2, ge=1, le=16)
    relative: bool = True


class PowerSpec(FeatureSpec):
    kind: Literal["power", "bandpower"]
    bands: Bands = FIVE_BANDS
    method: Literal["fourier", "wavelet"] = "fourier"
    relative: bool = False


class WaveletSpec(FeatureSpec):
    kind: Literal["wavelet"]
    bands: Bands = ((4.0, 8.0), (8.0, 16.0), (16.0, 32.0))


class NegativitySpec(FilteredSpec):
    kind: Literal["negativity", "theta"]
    bands: Bands = ((4.0, 7.0),)
    order: Order = 5
    site: Literal["frontal", "posterior"] = "frontal"


class PhaseSpec(FilteredSpec):
    bands: Bands = FIVE_BANDS
    order: Order = 4
    measure: Literal["plv", "pli"] = "plv"


class SynchronySpec(PhaseSpec):
    kind: Literal["synchrony"]
    bands: Bands = (POWER_BANDS["gamma"],)


class GraphSpec(PhaseSpec):
    kind: Literal["graph"]


AnyFeature = Annotated[
    TangentSpec
    | BipolarSpec
    | LocalPowerSpec
    | CspSpec
    | PowerSpec
    | WaveletSpec
    | NegativitySpec
    | SynchronySpec
    | GraphSpec,
    Field(discriminator="kind"),
    _word_as("kind"),
]
ClassifierKind = Literal[
    "ridge", "logistic", "linear_svm", "rbf_svm", "forest", "gradient_boosting", "tree", "knn",
    "lda", "naive_bayes",
]  # fmt: skip
CLASSIFIERS: tuple[str, ...] = get_args(ClassifierKind)


class SelectionSpec(Spec):
    method: Literal["none", "mutual_information", "anova", "fisher"] = "none"
    # Of several counts, the best in cross-validation within the training data is used.
    keep: Annotated[
        tuple[Annotated[int, Field(ge=1)], ...],
        BeforeValidator(_as_list),
        Field(min_length=1, max_length=20),
    ] = (30,)


class ClassifierSpec(Spec):
    kind: ClassifierKind = "ridge"
    standardize: bool = True
    c: float = Field(default=1.0, gt=0)  # ridge, logistic and SVMs: smaller is more cautious
    trees: int = Field(default=200, ge=1, le=2000)
    depth: int | None = Field(default=None, ge=1, le=64)
    neighbors: int = Field(default=15, ge=1, le=1000)


class RejectSpec(Spec):
    """Windows beyond these limits, in µV, are left out of training."""

    amplitude: float = Field(default=75.0, gt=0)
    step: float = Field(default=150.0, gt=0)  # within 200 ms


class Recipe(Spec):
    """Every choice between raw samples and a level. The fields are the keys of a recipe file.

    Attributes
    ----------
    name : str
        The recipe's name in reports.
    sfreq : float
        The rate that the signal is resampled to, in Hz.
    window : int
        The samples in a window, at that rate.
    overlap : float
        The share of a window that the next one repeats.
    highpass : float
        The high-pass filter's edge, in Hz.
    mains : tuple of int
        The frequencies to notch: 50, 60, both or neither.
    asr_cutoff : float
        Artifact subspace reconstruction's threshold, in standard deviations. 0 turns it off.
    reference : str
        recorded or average.
    channels, regions : tuple of str
        The electrodes to use, by name or by scalp region. With neither, all are used.
    max_bad_channels : int
        How many bad electrodes may be predicted from the others.
    baseline : bool
        Whether features are relative to a rest baseline.
    reject : RejectSpec or None
        Limits beyond which a window is left out of training.
    features : tuple
        What is measured in each window, each a `kind` with its settings.
    selection : SelectionSpec
        How features are chosen, and how many.
    classifier : ClassifierSpec
        Its kind and settings.
    smoothing : float
        The seconds over which probabilities are averaged.
    hysteresis : float
        The lead that another level needs to replace the present one. On the ordered scale it is a
        share of their distance; otherwise, of the usual range of the probabilities.
    scale : str
        ordered puts the levels on one scale, with rest at its bottom, and watches the signal for
        muscle, movement and another head. separate treats them as unrelated classes.
    robustness : float
        On the ordered scale, the weight of training copies with added muscle and changed gains,
        which must score as the originals do. With 0, there are no copies.
    gaze_robustness : float
        The same for copies with eye movement added, in the person's own eye patterns.
    remove_eyes : bool
        Whether those patterns are projected out of the signal, after ASR.
    watch_before_asr : bool
        Whether muscle and movement are judged before ASR, which can hide them without mending them.
    gaze_patterns : str
        own makes those copies at the size of saccades, and varies only the horizontal pattern.
        varied also distorts the vertical one and adds larger movement, which costs more EEG.
    zero : str
        On the ordered scale, run lets a run's own rest set the zero: 30 s of it weigh 93% against
        the calibration's. With blend they weigh a third.

    References
    ----------
    - Artifact subspace reconstruction: Mullen et al. 2015.
    - The tangent space: Barachant et al. 2012.
    - Filter-bank CSP for workload, as in `fbcsp`: Arvaneh, Umilta and Robertson 2015,
      arXiv:1510.07263.
    - Theta negativity, as in `theta`: Gallegos Ayala et al. 2023, doi:10.3389/fnrgo.2023.1233722.
    - `bandpower`: Shahid 2020, MS thesis, NUST.
    - `fusion`: Dai, Bezerianos, Chen and Sun 2017, Chin. J. Sci. Instrum. 38(6).
    - `connectivity`: Pei, Wang, Bezerianos and Li, "EEG-Based Multi-Class Workload Identification
      Using Feature Fusion and Selection".
    """

    name: str = Field(max_length=200)
    sfreq: float = Field(default=128.0, ge=100, le=1024)
    window: int = Field(default=256, ge=32, le=4096)
    overlap: float = Field(default=0.75, ge=0, lt=1)
    highpass: float = Field(default=1.0, ge=0.1, le=8)
    mains: Annotated[
        tuple[Literal[50, 60], ...], BeforeValidator(_as_list), Field(max_length=2)
    ] = (
        50,
        60,
    )
    asr_cutoff: float = Field(default=20.0, ge=0)
    reference: Literal["recorded", "average"] = "recorded"
    channels: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    max_bad_channels: int = Field(default=2, ge=0)
    baseline: bool = True
    reject: RejectSpec | None = None
    features: tuple[AnyFeature, ...] = Field(min_length=1, max_length=8)
    selection: Annotated[SelectionSpec, _word_as("method")] = SelectionSpec()
    classifier: Annotated[ClassifierSpec, _word_as("kind")] = ClassifierSpec()
    smoothing: float = Field(default=3.0, ge=0, le=600)
    hysteresis: float = Field(default=0.2, ge=0, lt=1)
    scale: Literal["separate", "ordered"] = "separate"
    robustness: float = Field(default=0.0, ge=0, le=100)
    gaze_robustness: float = Field(default=0.0, ge=0, le=100)
    remove_eyes: bool = False
    watch_before_asr: bool = False
    gaze_patterns: Literal["varied", "own"] = "varied"
    zero: Literal["blend", "run"] = "blend"

    @property
    def is_ordered(self) -> bool:
        """Whether the levels lie on one scale, with rest at its bottom."""
        return self.scale == "ordered"

    @property
    def zeroes_each_run(self) -> bool:
        """Whether a run's own rest sets the zero of the ordered scale."""
        return self.is_ordered and self.zero == "run"

    @property
    def copy_weights(self) -> dict[str, float]:
        """Each kind of training copy that is made, with its weight."""
        weights = {"muscle": self.robustness, "gaze": self.gaze_robustness}
        return {kind: weight for kind, weight in weights.items() if weight and self.is_ordered}

    @property
    def hop(self) -> int:
        """The samples from one window to the next."""
        return round(self.window * (1 - self.overlap))

    @property
    def seconds(self) -> float:
        """A window's length in seconds."""
        return self.window / self.sfreq

    @property
    def frame(self) -> int:
        """The samples that are processed together: a divisor of window and hop, at most 0.5 s."""
        common = math.gcd(self.window, self.hop)
        return next(n for n in range(min(common, int(self.sfreq / 2)), 0, -1) if common % n == 0)

    def frames_in(self, seconds: float) -> int:
        """The whole number of frames nearest to `seconds`, and at least 1."""
        return max(1, round(seconds * self.sfreq / self.frame))

    block, blocks_in = frame, frames_in  # their names in 0.1 and 0.2

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.hop < 1 or self.frame < _MIN_FRAME:
            raise ValueError(
                f"window {self.window} and overlap {self.overlap:g} give a hop of {self.hop} "
                f"samples, but window and hop must both be multiples of {_MIN_FRAME}; "
                "try an overlap of 0, 0.25, 0.5 or 0.75"
            )
        highest = max(high for feature in self.features for _, high in feature.bands)
        if highest >= self.sfreq / 2:
            raise ValueError(
                f"a band reaches {highest:g} Hz, but at sfreq {self.sfreq:g} bands must end under "
                f"{self.sfreq / 2:g} Hz"
            )
        return self
