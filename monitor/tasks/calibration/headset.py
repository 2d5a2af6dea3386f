"""Moved up a folder."""

from monitor.tasks.headset import BlockRecording, Headset
from monitor.tasks.steps import Interrupted

__all__ = ["BlockRecording", "Headset", "Interrupted"]
