"""The time and the peak memory of a command."""

import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

import psutil


def seconds_and_megabytes(process: subprocess.Popen[Any]) -> tuple[float, float]:
    """Follow a process that has just started to its end. Exits if it fails."""
    began, peak = time.perf_counter(), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{' '.join(process.args)} ended with status {process.returncode}")
    return time.perf_counter() - began, peak / 1e6
