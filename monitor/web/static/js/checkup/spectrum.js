// Power against frequency at the back of the head, on fixed scales.
import { html, rebuild, svg } from "../ui/dom.js";

const HIGHEST_HZ = 64;
const [LOWEST_DB, HIGHEST_DB] = [-25, 35];
const ALPHA_HZ = [8, 13];

const height = (decibels) => HIGHEST_DB - Math.max(LOWEST_DB, Math.min(HIGHEST_DB, decibels));

export function spectrumPanel() {
  const span = HIGHEST_DB - LOWEST_DB;
  const lines = svg("g");
  const key = html("ul", { class: "spectrum-key" });
  const ticks = Array.from({ length: HIGHEST_HZ / 10 + 1 }, (_, place) => 10 * place);
  const tick = (hz) => {
    const label = html("span", {}, hz === ticks.at(-1) ? `${hz} Hz` : String(hz));
    label.style.left = `${(100 * hz) / HIGHEST_HZ}%`;
    return label;
  };
  return {
    element: html("figure", { class: "spectrum" },
      svg("svg", { viewBox: `0 0 ${HIGHEST_HZ} ${span}`, preserveAspectRatio: "none", role: "img", "aria-label": "Spectrum" },
        svg("rect", { x: ALPHA_HZ[0], width: ALPHA_HZ[1] - ALPHA_HZ[0], height: span }),
        svg("path", { d: ticks.map((hz) => `M${hz} 0V${span}`).join("") }), lines),
      html("p", { class: "ticks", "aria-hidden": "true" }, ticks.map(tick)), key,
      html("figcaption", { class: "caption" }, `Spectrum at the back of the head, from ${LOWEST_DB} to ${HIGHEST_DB} dB µV²/Hz. Alpha is shaded.`)),
    /** Each of `spectra`, by its name, has `hz` and `decibels`, or is null. */
    update(spectra) {
      const shown = Object.entries(spectra).filter(([, spectrum]) => spectrum);
      rebuild(lines, shown, () => shown.map(([, { hz, decibels }]) =>
        svg("polyline", { points: hz.map((at, place) => `${at},${height(decibels[place])}`).join(" ") })));
      const names = shown.length > 1 ? shown.map(([name]) => name) : [];
      rebuild(key, names, () => names.map((name) => html("li", {}, name)));
    },
  };
}
