"""How long a large study takes to open in a browser.

    python -m benchmarks.study_page [--people 200]

Everyone has a model and a short simulated run on each of two days, and one in twenty has a day
that is not finished. It needs Chromium. The run fails if the page takes over 2 s to show its table.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.study import write_folder
from calibration.experiment.design.assignment import assign
from calibration.experiment.design.folder import STUDY_FILE, StudyFolder
from calibration.experiment.design.study_file import Condition, Design, write_design
from calibration.recording.provenance import Provenance, write_provenance
from tests.browser.assistant import Study
from tests.support.service import simulated_model

MOST_SECONDS = 2.0


def write_study(scratch: Path, n_people: int) -> Path:
    model = simulated_model(scratch)
    write_folder(scratch / "run", 4)
    study = StudyFolder(scratch / "study")
    design = Design(days=2, conditions=[Condition(name="easy"), Condition(name="hard")])
    for number in range(n_people):
        person = assign(design, f"p{number:03d}")
        person.finished_days = [1, 2] if number % 20 else [1]
        design.participants.append(person)
        study.model_file(person.id).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(model, study.model_file(person.id))
        for day in (1, 2):
            folder = shutil.copytree(scratch / "run", study.record_folder(person.id, day))
            started = 1.7e9 + day * 86_400
            origin = Provenance(person=person.id, version="0.4.0", started=started, simulated=True)
            write_provenance(folder, origin)
    write_design(design, study.root / STUDY_FILE)
    return study.root


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=200)
    n_people = parser.parse_args().people
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = write_study(Path(scratch), n_people)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        with Study(folder) as study:
            url, listening = study.url, time.perf_counter()
            page.goto(url)
            page.wait_for_function(
                f"() => document.querySelector('tbody')?.rows.length == {n_people}"
            )
            shown = time.perf_counter()
    print(f"study, {n_people} people on two days")
    print(f"  from the command to its address: {listening - started:.2f} s")
    print(f"  from there to the whole table in the browser: {shown - listening:.2f} s")
    if shown - listening > MOST_SECONDS:
        sys.exit(f"The study took over {MOST_SECONDS:g} s to open.")


if __name__ == "__main__":
    main()
