"""A task's own page, on another origin, follows the monitor with the manual's script."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.support.service import Monitor

pytestmark = pytest.mark.browser

MANUAL = Path(__file__).parents[2] / "docs" / "aid.md"


@pytest.fixture
def origin(tmp_path):
    (tmp_path / "index.html").write_text('<link rel="icon" href="data:,">')
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_page_gets_the_state_and_unknown_once_the_monitor_is_killed(page, origin):
    flags = ("--aid", "always", "--http", "127.0.0.1:0", "--state-origin", origin)
    with Monitor("--source", "sim:epoc", "--no-model", *flags) as run:
        script = re.search(r"(?s)```js\n(.*?)```", MANUAL.read_text("utf-8"))[1]
        page.goto(origin)
        page.add_script_tag(content=script.replace("127.0.0.1:8765", run.url.split("//")[1]))
        page.wait_for_function('state === "assist"')
        fetched = page.evaluate("url => fetch(url).then(r => r.json())", f"{run.url}/state")
        assert fetched["operator"] == run.operator
        run.process.kill()
        page.wait_for_function('state === "unknown"')
