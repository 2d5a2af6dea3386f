"""Someone who follows a tutorial, taking its commands from the page itself."""

import io
import re
import runpy
import shlex
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

from tests.support.commands import run_workload
from tests.support.service import WORKLOAD, Process

ROOT = Path(__file__).parents[2]


def run_script(path, *arguments):
    """What `python PATH` prints. It runs in this process, which has done its imports."""
    with (
        mock.patch.object(sys, "argv", [str(path), *map(str, arguments)]),
        mock.patch.object(sys, "path", [str(Path(path).resolve().parent), *sys.path]),
        redirect_stdout(io.StringIO()) as printed,
    ):
        runpy.run_path(str(path), run_name="__main__")
    return printed.getvalue()


def missing_lines(shown, printed):
    """The lines of a page's output that were not printed. Numbers may differ; … is any text."""

    def is_printed(line):
        pieces = re.split(r"(…|\d[\d.]*|\s+)", re.sub(r"\s*…\s*", "…", line.strip()))
        loose = {"…": ".*", **{piece: r"\s+" for piece in pieces if piece.isspace()}}
        pattern = "".join(
            r"[\d.]+" if piece[:1].isdigit() else loose.get(piece, re.escape(piece))
            for piece in pieces
        )
        return re.search(pattern, printed)

    return [line for line in shown if not is_printed(line)]


class Reader:
    """Works in the current folder, which stands for `practice` in a clone.

    `changes` maps a word of a command to the words that take its place, and `added` maps a
    subcommand to further flags. `on_picture(page, name)` is called where the page has a picture.
    """

    def __init__(self, name, changes=None, added=None, on_picture=lambda page, name: None):
        self.text = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text(encoding="utf-8")
        self.changes, self.added, self._on_picture = changes or {}, added or {}, on_picture
        typed = "".join(re.findall(r"(?s)```console\n(.*?)```", self.text))
        self._commands = [each.splitlines() for each in re.split(r"(?m)^\$ ", typed)[1:]]
        self._pictures = re.findall(r"images/tutorials/([\w-]+)\.png", self.text)
        self._outputs = []

    def _next(self, beginning):
        line, *shown = self._commands.pop(0)
        assert line.startswith(beginning), f"The page's next command is: {line}"
        words = [self.changes.get(word, word) for word in shlex.split(line)]
        words = [str(ROOT / word[3:]) if word.startswith("../") else word for word in words]
        return line, shown, [*words, *map(str, self.added.get(words[1], ()))]

    def run(self, beginning):
        """The page's next command, which ends by itself. Returns what it printed."""
        line, shown, (program, *arguments) = self._next(beginning)
        printed = ""
        if program == "workload":
            done = run_workload(*arguments)
            assert done.status == 0, done.err
            printed = done.err + done.out
        elif program == "python":
            printed = run_script(*arguments)
        else:
            {"cp": shutil.copy}[program](*arguments)
        self._outputs.append((line, shown, lambda: printed))
        return printed

    def start(self, beginning):
        """The page's next command, in a process of its own."""
        line, shown, (program, *arguments) = self._next(beginning)
        process = Process(
            [*{"workload": WORKLOAD, "python": [sys.executable]}[program], *arguments]
        )
        self._outputs.append((line, shown, lambda: process.errors + "".join(process.lines)))
        return process

    def saw(self, script, printed):
        """The page's blocks of plain text are what this script of its own printed."""
        shown = "".join(re.findall(r"(?s)```text\n(.*?)```", self.text)).splitlines()
        self._outputs.append((f"python {script}", shown, lambda: printed))

    def snippet(self, language):
        """The page's one block of code in this language."""
        [code] = re.findall(rf"(?s)```{language}\n(.*?)```", self.text)
        return code

    def field(self, label):
        """What the page's table says to type into this field."""
        typed = re.search(rf"(?m)^\| {re.escape(label)} \| `(.+?)`", self.text)[1]
        return self.changes.get(typed, typed)

    def press(self, page, name):
        """Click a button that the tutorial names."""
        assert f"**{name}**" in " ".join(self.text.split())
        page.get_by_role("button", name=name).first.click()

    def picture(self, page, name):
        self._pictures.remove(name)
        self._on_picture(page, name)

    def transcript(self):
        """Each command, with all that it printed."""
        return "\n".join(f"$ {line}\n{printed()}" for line, _, printed in self._outputs)

    def check(self):
        """Every command was run and every picture met, and the page's output is what came."""
        assert (self._commands, self._pictures) == ([], [])
        for line, shown, printed in self._outputs:
            assert not (missing := missing_lines(shown, printed())), (
                f"The tutorial shows {missing}, but `{line}` printed:\n{printed()}"
            )
