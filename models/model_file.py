"""The model file: a zip of `model.json` and `.npy` arrays. Loading one runs no code from it."""

import hashlib
import io
import itertools
import json
import math
import os
import zipfile
import zlib
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from models.arrays import Arrays
from models.cleaning.conditioning import Frame
from models.errors import WorkloadError, check_type
from models.features.registry import WATCHED
from models.files import write_atomically
from models.model import MAX_CHANNELS, MAX_LEVELS, HeldOut, Model, feed, fingerprint
from models.pipeline import Pipeline
from models.recipe import Recipe
from models.user_input.validation import mistakes

FORMAT = "eeg-workload-model"
VERSION = 4
MAX_BYTES = 256 * 2**20  # packed and unpacked alike
_MAX_HEADER_BYTES = 2**23  # room for the `trained_on` of 100,000 blocks
_MAX_ENTRIES = 1000
_MAX_WINDOW_VALUES = 2**25  # what a header may make the filter bank hold
_HEADER = "model.json"

_Name = Annotated[str, Field(min_length=1, max_length=200)]


class _Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    id: str = Field(pattern=r"^[0-9a-f]{8}$")
    channels: tuple[_Name, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    levels: tuple[_Name, ...] = Field(min_length=2, max_length=MAX_LEVELS)
    needs_baseline: bool
    held_out: HeldOut
    notes: tuple[str, ...]
    recipe: Recipe
    owner: str | None = None
    task: str | None = None
    adapted: str | None = None
    trained_on: tuple[tuple[float, float, str], ...] = ()

    @model_validator(mode="after")
    def _figures_are_possible(self) -> Self:
        held_out = self.held_out
        shares = [held_out.accuracy or 0.0, held_out.chance, *(held_out.interval or ())]
        shares += [auc or 0.0 for auc in (held_out.auc, *(held_out.rivals or {}).values())]
        if not all(0 <= share <= 1 for share in shares):
            raise ValueError("its held-out accuracy is not between 0 and 1")
        return self


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file. A failed write leaves an earlier file as it was.

    Parameters
    ----------
    model : Model
        The model to store.
    path : str or path
        The file to write. Missing folders are made.
    """
    check_type("model", model, Model, "a Model, first in save_model(model, path)")
    check_type("path", path, str | os.PathLike, "the file's path")
    header = {"format": FORMAT, "version": VERSION, **model.describe()}
    header["trained_on"] = model.trained_on
    header["checksum"] = _checksum(header, model.arrays)
    size = sum(array.nbytes for array in model.arrays.values())
    if size > MAX_BYTES - _MAX_HEADER_BYTES:
        raise WorkloadError(
            f"The model takes {size >> 20} MB, over the limit of {MAX_BYTES >> 20} MB. "
            "Add a feature selection to the recipe, or choose a linear classifier."
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_HEADER, json.dumps(header, indent=2))
        for name, array in model.arrays.items():
            packed = io.BytesIO()
            np.save(packed, array, allow_pickle=False)
            archive.writestr(f"{name}.npy", packed.getvalue())
    write_atomically(Path(path), content.getvalue())


def replace_model(model: Model, path: Path) -> Path | None:
    """Save a model. If another one is there, keep that beside it, and return its new path."""
    kept = None
    if is_model_file(path):
        names = (path.with_stem(f"{path.stem}.earlier-{n}") for n in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        write_atomically(kept, path.read_bytes())
    save_model(model, path)
    return kept


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether it looks like a model file. A damaged one does: `load_model` names the damage."""
    try:
        with Path(path).open("rb") as file:
            return file.read(4) == b"PK\x03\x04" and _HEADER.encode() in file.read(64)
    except OSError:
        return False


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file of this or any earlier release. No code in it is run.

    Raises WorkloadError if the file is missing, damaged or from a later release.

    Parameters
    ----------
    path : str or path
        A file that `save_model`, `workload train` or `workload calibrate` wrote.

    Returns
    -------
    Model
        The model, after its checksum was verified and one window was run through it.
    """
    check_type("path", path, str | os.PathLike, "the path of a model file")
    path = Path(path)
    try:
        _check_size(path.stat().st_size, MAX_BYTES, "it")
        with zipfile.ZipFile(path) as archive:
            model = _read(archive, path)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise WorkloadError(
            f"Cannot open the model file {path}: {error.strerror}. Check the path, or make a "
            "model with `workload calibrate` or `workload train`."
        ) from error
    except _DAMAGE as error:
        raise WorkloadError(
            f"The model file {path} is damaged or is no model file ({_cause(error)}). "
            "Copy it again, or make a new one with `workload train`."
        ) from error
    return model


_DAMAGE = (
    zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, LookupError, TypeError,
    ArithmeticError, RuntimeError,
)  # fmt: skip


def _cause(error: Exception) -> str:
    return (f"missing: {error}" if isinstance(error, KeyError) else str(error))[:300]


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(f"{what} is over the limit of {limit >> 20} MB")


def _read(archive: zipfile.ZipFile, path: Path) -> Model:
    entries = archive.infolist()
    if len(entries) > _MAX_ENTRIES:
        raise ValueError(f"it has over the limit of {_MAX_ENTRIES} parts")
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise ValueError("it is packed with a method other than deflate")
    _check_size(sum(entry.file_size for entry in entries), MAX_BYTES, "unpacked, it")
    _check_size(archive.getinfo(_HEADER).file_size, _MAX_HEADER_BYTES, _HEADER)

    def unpack(entry: zipfile.ZipInfo) -> bytes:
        with archive.open(entry) as file:
            return file.read(entry.file_size + 1)  # bounded, even if the stated size is a lie

    fields = json.loads(unpack(archive.getinfo(_HEADER)))
    if fields["format"] != FORMAT:
        raise ValueError(f"its format is not {FORMAT}")
    if fields["version"] > VERSION:
        raise WorkloadError(
            f"The model file {path} has format version {fields['version']}, and this release "
            f"reads up to version {VERSION}. Upgrade eeg-workload-monitor."
        )
    try:
        header = _Header.model_validate(fields)
    except ValidationError as error:
        raise ValueError(mistakes(error, fields)) from error
    if len(set(header.levels)) < len(header.levels):
        raise ValueError("two levels have the same name")
    arrays = {
        entry.filename.removesuffix(".npy"): _parse_array(unpack(entry), entry.filename)
        for entry in entries
        if entry.filename.endswith(".npy")
    }
    model = Model(
        header.id, header.recipe, header.channels, header.levels, header.needs_baseline,
        header.held_out, arrays, header.notes, header.owner, header.task, header.adapted,
        header.trained_on,
    )  # fmt: skip
    _try_out(model)
    _check_unchanged(fields, header, arrays)
    return model


def _checksum(fields: dict[str, Any], arrays: Arrays) -> str:
    """A hash that reveals damage and edits by hand. It is no signature: anyone can compute it."""
    described = {name: value for name, value in fields.items() if name != "checksum"}
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    return feed(digest, arrays).hexdigest()


def _check_unchanged(fields: dict[str, Any], header: _Header, arrays: Arrays) -> None:
    if fields["version"] == 1:  # it has no checksum, but its ID covers all that readings depend on
        recipe = header.recipe.model_dump_json(exclude_unset=True)
        is_whole = header.id == fingerprint(arrays, recipe, *header.channels, *header.levels)
    else:
        is_whole = fields["checksum"] == _checksum(fields, arrays)
    if not is_whole:
        raise ValueError("it was changed after it was saved")


def _parse_array(content: bytes, name: str) -> NDArray[Any]:
    file = io.BytesIO(content)
    if np.lib.format.read_magic(file) != (1, 0):
        raise ValueError(f"{name} has an unknown array format")
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in "fi" or math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError(f"{name} is not an array of numbers of the size that it states")
    array: NDArray[Any] = np.load(io.BytesIO(content), allow_pickle=False)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are not finite")
    return array


def _try_out(model: Model) -> None:
    """Run one window through the model, so that a mismatch of its parts shows on loading."""
    recipe, n_channels = model.recipe, len(model.ch_names)
    n_bands = sum(len(feature.bands) for feature in recipe.features)
    n_bands += len(WATCHED.bands) if recipe.is_ordered else 0
    per_band = n_channels * (recipe.window + n_channels * recipe.window // recipe.frame)
    if n_bands * per_band > _MAX_WINDOW_VALUES:
        raise ValueError("its recipe asks for more memory than the limit")
    shapes = [model.arrays[f"cleaner/{name}"].shape for name in ("covariance", "typical")]
    if shapes != [(n_channels, n_channels), (2, n_channels)]:
        raise ValueError("its arrays do not fit its channels")
    if len(model.arrays["cleaner/bank"]) > n_bands:
        raise ValueError("its filters do not fit its bands")
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        Pipeline(model, model.ch_names, recipe.sfreq).push(np.ones((n_channels, recipe.frame)))
        cleaner, decoder = model.stages()
        noise = np.random.default_rng(0).normal(0, 5, (n_channels, recipe.frame))
        window = None
        while window is None:
            window = cleaner.push(Frame(noise, np.zeros(n_channels, int), np.zeros(n_channels), 0))
        if watch := decoder.watch():
            watch.look(window.data)
            decoder.centres_at(decoder.locations_towards(window.data, 0.5))
        probabilities, _ = decoder.classify(
            decoder.vectors(window.data, decoder.calibration_centres)
        )
    if model.arrays["cleaner/band_covariances"].shape != window.data.covariances.shape[1:]:
        raise ValueError("its arrays do not fit its bands")
    if probabilities.shape != (1, len(model.levels)) or not np.isfinite(probabilities).all():
        raise ValueError("its arrays do not fit its levels")
