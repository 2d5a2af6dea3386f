"""Opening a page for the user."""

import os
import sys
import threading
import webbrowser


def has_screen() -> bool:
    """Whether a window would open in front of whoever gave the command."""
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def open_if_screen(url: str) -> None:
    """Without a screen, `webbrowser` would start a text browser in the user's terminal."""
    if has_screen():
        # Some browsers' launchers return only when their window closes.
        threading.Thread(target=webbrowser.open, args=(url,), name="browser", daemon=True).start()
