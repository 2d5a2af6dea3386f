"""A scripted participant in the multitask, who knows only what is on the screen."""

from contextlib import contextmanager

from playwright.sync_api import expect

from calibration.experiment.multitask.scenario import Scenario, write_scenario
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.participant import Participant
from tests.support.service import Headset, Monitor

# It plays from inside the page, where it keeps up at any speed. `window.dozing` stops it.
_PLAY_IN_PAGE = """() => {
  const place = (element) => element.transform.baseVal.consolidate()?.matrix ?? { e: 0, f: 0 };
  const press = (key, code) =>
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, code, bubbles: true }));
  const play = () => {
    setTimeout(() => requestAnimationFrame(play));
    const task = document.querySelector(".multitask");
    if (!task || window.dozing) return;
    for (const gauge of task.querySelectorAll(".gauge")) {
      const key = gauge.querySelector("kbd").textContent;
      if (Math.abs(place(gauge.querySelector(".pointer")).f) > 32) press(key, `Key${key}`);
    }
    if (task.querySelector(".isa.asking")) press("4", "Digit4");
    const field = task.querySelector(".tracking-field");
    const { left, top, width } = field.getBoundingClientRect();
    const { e: x, f: y } = place(field.querySelector(".cursor"));
    const at = (offset) => (width / 2) * (1 - offset / 50);
    const pointer = { clientX: left + at(x), clientY: top + at(y) };
    field.dispatchEvent(new PointerEvent("pointermove", pointer));
  };
  play();
}"""


class Multitasker(Participant):
    def __init__(self, page, url, dozing=False):
        page.add_init_script(f"window.dozing = {int(dozing)}; ({_PLAY_IN_PAGE})()")
        super().__init__(page, url)

    def rate_tlx(self):
        """From 25 on the first scale to 50 on the last."""
        self.reach("tlx")
        for number, slider in enumerate(self.page.get_by_role("slider").all()):
            slider.fill(str(25 + 5 * number))
            slider.dispatch_event("click")
        self.page.get_by_role("button", name="Done").click()
        expect(self.page.locator("#stage")).not_to_have_attribute("data-phase", "tlx")

    def finish_task(self):
        while (phase := self.reach("ready", "tlx", "done")) != "done":
            self.start_step() if phase == "ready" else self.rate_tlx()


def sit_through(page, url):
    """Do the whole scenario at `url`, which ends in /task."""
    Multitasker(page, url).finish_task()


def scenario_file(folder, **keys):
    """One hard block of ten minutes and nothing else, unless `keys` say otherwise."""
    usual = {
        "order": ["hard"],
        "conditions": {"hard": {"difficulty": "hard"}},
        "block_seconds": 600,
        "practice_seconds": 0,
        "pause_seconds": 0,
    }
    write_scenario(Scenario.model_validate(usual | keys), folder / "scenario.toml")
    return folder / "scenario.toml"


@contextmanager
def closed_loop(page, mosquitto_path, model, folder):
    """A running block, with LSL and a real broker. Gives the monitor, and `hold(state)`."""
    with Mosquitto(mosquitto_path, folder) as broker, Subscriber(broker.port) as client:
        flags = ("--task", scenario_file(folder), "--http", "127.0.0.1:0", "--baseline-seconds", 0)
        flags += ("--model", model, "--mqtt", broker.url, "--allow-commands", "--aid", "off")
        with Headset() as headset, Monitor("--source", headset.spec, *flags) as monitor:

            def hold(state):
                command = {"command": "override", "state": state}
                client.send(f"workload/{monitor.operator}/command", command)

            Multitasker(page, f"{monitor.url}/task").start_step()
            client.wait("event", value="hard")
            yield monitor, hold
