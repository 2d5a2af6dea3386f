"""The people who may take a desk, each with a model in one folder."""

import logging
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from models.errors import WorkloadError
from models.model import Model
from models.model_file import load_model

logger = logging.getLogger(__name__)

_SUFFIX = ".model"


@dataclass(frozen=True)
class Person:
    """Who is measured. `file` is their model's, if it came from a `ModelFolder`."""

    id: str | None
    model: Model | None
    file: Path | None = None


class ModelFolder:
    """A person's ID is the name of their file `ID.model`. The folder is read anew each time.

    A refusal is published, so unless `may_name` it holds neither an ID nor a file's name.
    """

    def __init__(self, folder: Path, may_name: bool) -> None:
        self._folder, self._may_name = folder, may_name
        if not folder.is_dir():
            raise WorkloadError(f"--models {folder} is no folder. Give one with files ID{_SUFFIX}.")

    def person(self, person_id: str) -> Person:
        """Raises WorkloadError. The ID is only compared with names, and never made into a path."""
        who = repr(person_id) if self._may_name else "that ID"
        files = [file for file in self._files() if _folded(file.stem) == _folded(person_id)]
        files = [file for file in files if file.stem == person_id] or files
        if not files:
            raise WorkloadError(
                f"There is no model for {who}. Check the spelling, or put the person's "
                f"ID{_SUFFIX} in the folder of --models."
            )
        if len(files) > 1:
            raise WorkloadError(f"Several models fit {who}. Spell it as the file's name does.")
        try:
            return Person(files[0].stem, load_model(files[0]), files[0])
        except WorkloadError as error:
            if self._may_name:
                raise
            logger.warning("%s", error)
            raise WorkloadError(
                "The model for that ID cannot be loaded. The monitor's terminal says why."
            ) from None

    def _files(self) -> list[Path]:
        try:
            return [
                f for f in self._folder.iterdir() if f.suffix.lower() == _SUFFIX and f.is_file()
            ]
        except OSError as error:
            raise WorkloadError(f"Cannot read the folder of --models: {error.strerror}.") from None


def _folded(name: str) -> str:
    """macOS stores accents in another form than people type them."""
    return unicodedata.normalize("NFC", name.strip()).casefold()
