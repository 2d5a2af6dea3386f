import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)

# With no graphics card, drawing a moving task 60 times a second takes most of a core.
SLOW_DISPLAY = """{
  const nextFrame = requestAnimationFrame;
  window.requestAnimationFrame = (draw) => setTimeout(() => nextFrame(draw), 45);
}"""


@pytest.fixture(scope="module")
def browser(chromium_path):
    # Not for the whole session: Playwright's event loop would be in other tests' way.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path)


@pytest.fixture
def page(browser):
    """Fails the test on a console error or a request that leaves this machine.

    A test that stops a server lists what Chromium then logs in `page.expected_errors`.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 800}, reduced_motion="reduce")
    context.add_init_script(SLOW_DISPLAY)
    errors, requests = [], []
    context.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
    context.on("weberror", lambda error: errors.append(error.error.stack or str(error.error)))
    context.on("request", lambda request: requests.append(request.url))
    page = context.new_page()
    page.expected_errors = []
    yield page
    context.close()
    assert [e for e in errors if not any(known in e for known in page.expected_errors)] == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "data:"))] == []
