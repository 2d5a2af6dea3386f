"""Costly things, made once in a test run and shared by its workers and their subprocesses."""

import atexit
import fcntl
import hashlib
import os
import pickle
import shutil
import tempfile
from pathlib import Path

_VARIABLE = "TESTS_SHARED_FOLDER"

if _VARIABLE not in os.environ:  # the run's first process, from which the others inherit it
    os.environ[_VARIABLE] = tempfile.mkdtemp(prefix="workload-tests-")
    atexit.register(shutil.rmtree, os.environ[_VARIABLE], ignore_errors=True)

RUN_FOLDER = Path(os.environ[_VARIABLE])


def shared_folder(key, fill):
    """The folder that `fill(folder)` filled for whoever asked for `key` first. Only read it."""
    folder = RUN_FOLDER / hashlib.sha256(repr(key).encode()).hexdigest()[:16]
    done = folder.with_suffix(".done")
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            fill(folder)
            done.touch()
    return folder


def shared_value(key, make):
    """A copy of what `make()` gave for whoever asked for `key` first."""
    folder = shared_folder(key, lambda new: (new / "value").write_bytes(pickle.dumps(make())))
    return pickle.loads((folder / "value").read_bytes())
