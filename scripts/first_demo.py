"""The first `make demo`: install what the demo imports, start it, and install the rest meanwhile.

It runs in an empty .venv, so it uses only the standard library.
"""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
PIP += ["--constraint", "constraints.txt"]
ALL_INSTALLED = Path(sys.prefix) / ".installed"
HEAD_START_SECONDS = 6

# Every package that the demo imports, which a test checks, in shares that install side by side.
DEMO_NEEDS = (
    "numpy scipy mne PyWavelets joblib threadpoolctl cloudpickle decorator lazy-loader packaging "
    "charset-normalizer pylsl psutil",
    "pydantic pydantic-core annotated-types typing-extensions typing-inspection typer "
    "annotated-doc shellingham click rich markdown-it-py mdurl pygments starlette anyio idna "
    "uvicorn h11 websockets prometheus-client aiomqtt paho-mqtt amqtt dacite transitions six "
    "PyYAML pwdlib argon2-cffi argon2-cffi-bindings cffi",
)


def say(text: str) -> None:
    """A reader that has gone, as after `| head`, must not leave pip running on its own."""
    with suppress(BrokenPipeError):
        os.write(sys.stderr.fileno(), f"{text}\n".encode())


def install_for_the_demo() -> None:
    """Without bytecode: Python compiles the few modules that the demo imports, and keeps them."""
    shares = [*map(str.split, DEMO_NEEDS), ["--editable", "."]]
    pips = [subprocess.Popen([*PIP, "--no-deps", "--no-compile", *share]) for share in shares]
    statuses = [pip.wait() for pip in pips]
    if any(statuses):
        sys.exit("The install failed. Mend what pip names above, and run make demo again.")


def in_the_background() -> None:
    os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the demo


def start_demo(flags: list[str]) -> subprocess.Popen[bytes]:
    """Returns once the demo has had the processor to itself for its start."""
    demo = subprocess.Popen([Path(sys.executable).with_name("workload"), "demo", *flags])
    # The terminal sends Ctrl-C to the demo as well, but make passes SIGTERM only to us.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: demo.terminate())
    with suppress(subprocess.TimeoutExpired):
        demo.wait(HEAD_START_SECONDS)
    return demo


def finish(pip: subprocess.Popen[bytes]) -> bool:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: pip.terminate())
    if pip.poll() is None:
        say("Finishing the install of the other commands. Ctrl-C leaves that to the next make.")
    return pip.wait() == 0


def main() -> None:
    say("Installing into .venv. The demo starts first, and the rest is installed while it runs.")
    install_for_the_demo()
    demo = start_demo(sys.argv[1:])
    with tempfile.TemporaryFile("w+") as log:
        rest = subprocess.Popen(
            [*PIP, "--editable", "."], stdout=log, stderr=log, preexec_fn=in_the_background
        )
        status = demo.wait()
        if not finish(rest):
            log.seek(0)
            sys.exit(f"{log.read()}The install is not complete. To complete it: make install")
    ALL_INSTALLED.touch()
    sys.exit(status)


if __name__ == "__main__":
    main()
