"""Someone who sits through the calibration page, knowing only what is on the screen."""

import re
import time

from playwright.sync_api import expect

from tests.support.service import WORKLOAD, Process
from tests.support.waiting import wait_for

expect.set_options(timeout=60_000)

_RESULTS = ("done", "checked", "failed")
_LOOK = """() => ({
  phase: document.getElementById("stage")?.dataset.phase,
  title: document.querySelector(".task .hint")?.textContent,
  shown: document.querySelector(".stimulus:not(.cross)")?.textContent
    ?? document.querySelector(".task .place.lit")?.dataset.place,
  asked: document.querySelector(".field:has(.typed) + .hint")?.textContent,
})"""

# Answers n-back from inside the page, where no stimulus is too brief to be seen.
_ANSWER_IN_PAGE = """() => {
  let task, seen, before;
  new MutationObserver(() => {
    const now = (LOOK)();
    const shownTask = document.querySelector(".task");
    if (task !== shownTask) [task, seen] = [shownTask, []];
    const back = /^(\\d)-back/.exec(now.title ?? "");
    const stimulus = document.querySelector(".stimulus:not(.cross)")?.firstChild;
    if (back && stimulus && stimulus !== before && !window.dozing) {
      const n = Number(back[1]);
      seen.push(now.shown);
      const key = now.shown === (n ? seen.at(-1 - n) : "X") ? "j" : "f";
      const press = () => new KeyboardEvent("keydown", { key, bubbles: true });
      setTimeout(() => document.body.dispatchEvent(press()), 20);
    }
    before = stimulus;
  }).observe(document.body, { subtree: true, childList: true });
}""".replace("LOOK", _LOOK)


class Calibrate(Process):
    def __init__(self, model, *flags, source="sim:epoc", http="127.0.0.1:0"):
        usual = ("--source", source, "--out", model, "--http", http, "--mqtt", "off")
        super().__init__([*WORKLOAD, "calibrate", *usual, *flags])

    @property
    def url(self):
        return self.says(r"Calibration +(http://\S+)")[1]


class Participant:
    def __init__(self, page, url):
        self.page = page
        page.goto(url)

    def reach(self, *phases):
        def reached():
            return (phase := self._phase()) in phases and phase

        return wait_for(reached, phases, timeout=90, pause=0.1)

    def _phase(self):
        return self.page.locator("#stage").get_attribute("data-phase")

    def press_main_button(self, phase):
        self.reach(phase)
        expect(self.page.locator("[data-main]")).to_be_enabled()
        self.page.keyboard.press("Space")
        expect(self.page.locator("#stage")).not_to_have_attribute("data-phase", phase)

    def pass_fit_check(self):
        self.press_main_button("fit")

    def start_step(self):
        self.press_main_button("ready")

    def see_a_letter(self):
        # Playwright's own waiting looks once a second, and can keep missing a brief stimulus.
        wait_for(self.page.locator(".stimulus:not(.cross)").count, "a letter")

    def do_step(self):
        """One practice, baseline or block, with its rating."""
        self.reach("ready")
        title = self.page.locator("#stage h2").text_content()
        self.start_step()
        self._answer_trials()
        if self.reach("ready", "rating") == "rating":
            self._rate({"0-back": 2, "Rest": 2, "1-back": 4, "2-back": 7}.get(title, 8))

    def finish(self):
        while self.reach("ready", "training", *_RESULTS) == "ready":
            self.do_step()
        assert self.reach(*_RESULTS) != "failed", self.page.locator("#stage").text_content()

    def _answer_trials(self):
        seen, before = [], {}
        while (now := self.page.evaluate(_LOOK))["phase"] == "running":
            if now.get("shown") and now["shown"] != before.get("shown"):
                seen.append(now["shown"])
                if back := re.match(r"(\d)-back", now["title"]):
                    n = int(back[1])
                    matches = seen[-1] in (seen[-1 - n : -n] if n else ("X", "top"))
                    time.sleep(0.05 + 0.08 * n)
                    self.page.keyboard.press("j" if matches else "ArrowLeft")
            if now.get("asked") and not before.get("asked"):
                copied = re.search(r"\d+", now["asked"])
                start, step = (copied[0], 0) if copied else seen[-1].split(" − ")
                self.page.keyboard.type(str(int(start) - 2 * int(step)))
            before = now
            time.sleep(0.03)

    def _rate(self, effort):
        while self.page.evaluate(_LOOK)["phase"] == "rating":
            self.page.keyboard.press(str(effort))
            time.sleep(0.1)


class QuickParticipant(Participant):
    """Keeps up with letter n-back on a fast simulated headset."""

    def __init__(self, page, url):
        page.add_init_script(f'addEventListener("DOMContentLoaded", {_ANSWER_IN_PAGE})')
        super().__init__(page, url)

    def _answer_trials(self):
        wait_for(lambda: self._phase() != "running", "the step's end", pause=0.1)
