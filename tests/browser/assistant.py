"""Someone who runs a study from its page, and the command that serves it."""

from playwright.sync_api import expect

from tests.support.service import WORKLOAD, Process

# What Chromium logs when a page outlives its activity or its server.
SERVER_GONE = ["WebSocket connection to", "ERR_CONNECTION_REFUSED"]


class Study(Process):
    def __init__(self, folder, http="127.0.0.1:0", figures=True):
        flags = ("--http", http, "--monitor-http", "127.0.0.1:0", "--mqtt", "off")
        undrawn = {} if figures else {"calibration.analysis.output.FORMATS": ()}
        super().__init__([*WORKLOAD, "study", folder, *flags], timeouts=undrawn)

    @property
    def url(self):
        return self.says(r"Study +(http://\S+)")[1]


class Assistant:
    def __init__(self, page, url):
        self.page = page
        self.activity, self.person = page.locator("#activity"), page.locator("#person")
        page.goto(url)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def row(self, person):
        return self.page.locator("#people tbody tr").filter(
            has=self.page.locator("th bdi").first.and_(self.page.get_by_text(person, exact=True))
        )

    def add(self, person):
        self.page.get_by_label("New participant’s ID").fill(person)
        self.press("Add")
        expect(self.person.locator("h2")).to_have_text(person)

    def next_step(self, person, label):
        self.press(label, self.row(person))
        expect(self.activity).to_be_visible()

    def record(self):
        self.press("Record", self.activity)
        expect(self.activity).to_have_attribute("data-kind", "recording")

    def sees_end(self, words):
        expect(self.page.locator("#outcome")).to_contain_text(words)
        expect(self.activity).to_be_hidden()

    def exclude(self, what, reason):
        self.press(f"Exclude {what}", self.person)
        self.page.get_by_label("Reason").fill(reason)
        self.press("Exclude", self.page.get_by_role("dialog"))
        expect(self.person).to_contain_text(f"Excluded: {reason}")
