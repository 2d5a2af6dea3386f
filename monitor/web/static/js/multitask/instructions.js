// What the participant is told. It is the same at every difficulty and for every kind of aid.
import { kbd } from "../ui/widgets.js";
import { html } from "../ui/dom.js";
import { GAUGE_KEYS } from "./controls.js";
import { Gauges } from "./gauges.js";
import { Tracking } from "./tracking.js";

const keys = (names) => html("span", { class: "key-row" }, names.map(kbd));
const part = (picture, title, ...text) => html("li", {}, picture, html("h3", {}, title), html("p", {}, ...text));

function pictures() {
  const gauges = new Gauges({ faults: [{ onset: 0, gauge: 2, high: true }] }, () => {});
  gauges.advance(0);
  const tracking = new Tracking([[], []]);
  tracking.advance(1, [0.4, -0.3]);
  return [gauges, tracking].map(({ element }) => html("div", { class: "picture", "aria-hidden": "true" }, element));
}

export function multitaskInstructions({ isa = false, automation = false } = {}) {
  const [gauges, tracking] = pictures();
  return html("ul", { class: "briefing" },
    part(gauges, "Watch the gauges", "When a pointer leaves its shaded band, press that gauge’s key at once: ", keys(GAUGE_KEYS),
      ". In this picture it is ", kbd("D"), "."),
    part(tracking, "Keep the ring in the circle", "The ring drifts. Push it back with ", keys(["←", "↑", "↓", "→"]),
      ", a gamepad, or the mouse: the further the mouse is from the centre, the harder it pushes."),
    isa && part(null, "Rate your workload", "Now and then a scale lights up next to the tasks. Press ", kbd("1"), " (very low) to ", kbd("5"),
      " (very high). The tasks do not wait."),
    automation && part(null, "The automation may steer", "The field then turns blue, and the gauges are still yours. ",
      "Steer again when it tells you to."));
}
