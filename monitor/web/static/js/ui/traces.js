// Each electrode's raw signal over the last seconds, all on one fixed scale.
import { html, rebuild, setAttribute, svg } from "./dom.js";

const ROW_MICROVOLTS = 200;
const POINTS = 256;

function row(name) {
  const frame = { viewBox: `0 ${-ROW_MICROVOLTS / 2} ${POINTS} ${ROW_MICROVOLTS}`, preserveAspectRatio: "none" };
  return html("li", {}, html("bdi", { title: name }, name), svg("svg", { ...frame, "aria-hidden": "true" }, svg("polyline")));
}

export function tracesPanel() {
  const rows = html("ul", { class: "traces", "aria-label": "Raw signal", tabindex: 0 });
  return {
    element: html("div", { class: "column traces-panel" }, rows,
      html("p", { class: "caption" }, `Raw: 4 s, ${ROW_MICROVOLTS} µV a row. Mains hum makes a trace look thick.`)),
    update(signal, traces) {
      const channels = signal?.channels ?? [];
      rebuild(rows, channels, () => channels.map(row));
      [...rows.children].forEach((item, place) => {
        const values = traces?.[place] ?? [];
        const first = POINTS - values.length;
        item.classList.toggle("bad", Boolean(signal.faults[place]));
        setAttribute(item.querySelector("polyline"), "points", values.map((value, n) => `${first + n},${-value}`).join(" "));
      });
    },
  };
}
