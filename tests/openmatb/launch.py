"""Starts OpenMATB from its own folder, with a stand-in for the participant.

    python launch.py SPEED

The stand-in leaves the joystick at rest, answers each failure of a scale after a second, and never
answers a light. It leaves the opening pause once a file called `go` is in the folder.
"""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pyglet
import pyglet.input
from pyglet.window import key

joystick = SimpleNamespace(open=lambda: None, buttons=[], x=0.0, y=0.0, hat_x=0, hat_y=0)
pyglet.input.get_joysticks = lambda: [joystick]
speed = int(sys.argv.pop())
sys.path.insert(0, str(Path.cwd()))
openmatb = runpy.run_path("main.py")  # installs the translations, which `core` needs

from core.clock import Clock  # noqa: E402
from core.logger import get_logger  # noqa: E402
from core.scheduler import Scheduler  # noqa: E402
from core.window import Window  # noqa: E402

take_step = Scheduler.update


def take_step_and_answer(scheduler, seconds):
    take_step(scheduler, min(seconds, 0.05))  # a stalled frame must not skip part of a block
    window = Window.MainWindow
    if window.modal_dialog and Path("go").exists():
        window.dispatch_event("on_key_release", key.SPACE, 0)
    for scale in scheduler.plugins["sysmon"].get_scale_gauges():
        if scale["_onfailure"] and scale["_milliresponsetime"] >= 1000:
            scheduler.plugins["sysmon"].on_key_press(getattr(key, scale["key"]), 0)


Scheduler.update = take_step_and_answer
Clock._speed = speed
get_logger().file.reconfigure(line_buffering=True)
openmatb["OpenMATB"]()
