"""The results folder. A report replaces the earlier one as a whole, or not at all."""

import csv
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import IO

from calibration.scoring.table import csv_header
from models.files import FileInUse, cannot_write

PAGE = "report.html"
FIGURES = "figures"
FORMATS: tuple[str, ...] = ("svg", "png")  # of each figure; with none, nothing is drawn
CAPTIONS = "captions.csv"  # in FIGURES; it also tells which files there are the report's
_DRAFT_PREFIX = ".report-"


@contextmanager
def table(path: Path, columns: Sequence[str]) -> Iterator[IO[str]]:
    """Write a CSV file, with a byte-order mark only if Excel needs one: scripts trip over it."""
    plain = path.with_suffix(".plain")
    with plain.open("w+", encoding="utf-8", errors="replace", newline="") as text:
        text.write(csv_header(columns))
        yield text
        text.seek(0)
        encoding = "utf-8" if all(map(str.isascii, text)) else "utf-8-sig"
        text.seek(0)
        with path.open("w", encoding=encoding, newline="") as file:
            file.writelines(text)
    plain.unlink()


def free_name(out: Path, name: str, first_columns: Sequence[str]) -> str:
    """The table's name, or report-NAME where the user has a file of their own by that name."""
    with suppress(OSError), (out / name).open(encoding="utf-8-sig", errors="replace") as file:
        if not file.readline().startswith(",".join(first_columns)):
            return f"report-{name}"
    return name


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A folder to write the report in. When the block ends, its files take their place in `out`."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        abandoned = list(out.glob(f"{_DRAFT_PREFIX}*"))  # by a report that was killed
        with TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=out) as draft:
            yield Path(draft)
            _swap(Path(draft), out)
    except OSError as error:
        raise cannot_write(out / PAGE, error) from error
    for folder in abandoned:
        shutil.rmtree(folder, ignore_errors=True)


def _swap(draft: Path, out: Path) -> None:
    """Move all old files away before any new one comes in, so that not even a kill mixes them.

    The page goes first and comes last: where it is, the report is whole.
    """
    new = [file.relative_to(draft) for file in draft.rglob("*") if file.is_file()]
    new.sort(key=lambda name: name.name == PAGE)
    old = dict.fromkeys([Path(PAGE), *_earlier_figures(out), *new])
    aside = Path(mkdtemp(dir=draft))
    moves = [(out / name, aside / name) for name in old if (out / name).is_file()]
    moves += [(draft / name, out / name) for name in new]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            done.append((source, target))
            source.rename(target)
    except BaseException as error:
        for source, target in reversed(done):
            if not source.exists():
                target.rename(source)
        if isinstance(error, PermissionError) and not done[-1][0].is_relative_to(draft):
            shutil.rmtree(aside)
            raise _in_use(done[-1][0], draft, out) from error
        raise


def _earlier_figures(out: Path) -> list[Path]:
    try:
        with (out / FIGURES / CAPTIONS).open(encoding="utf-8-sig", errors="replace") as file:
            names = [Path(row.get("figure") or "").name for row in csv.DictReader(file)]
    except (OSError, csv.Error):
        return []
    return [Path(FIGURES, f"{name}.{kind}") for name in names for kind in ("svg", "png")]


def _in_use(file: Path, draft: Path, out: Path) -> FileInUse:
    kept = next(path for n in count(1) if not (path := out / f"unsaved-{n}").exists())
    draft.rename(kept)
    return FileInUse(
        f"Cannot replace {file}: it is open in another program, such as Excel, or it is read-only. "
        f"Close it there and try again. The earlier report is whole, and the new one is in {kept}."
    )
