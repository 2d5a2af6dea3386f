// Dots that drift the same way at every level, so that eye movement does not give the level away.
import { svg } from "../ui/dom.js";

const COUNT = 36;
const WIDTHS_A_SECOND = 0.07;

/** They stop by themselves once they leave the page. */
export function driftingDots() {
  const dots = Array.from({ length: COUNT }, () => ({
    x: Math.random(), y: Math.random(), angle: 2 * Math.PI * Math.random(), circle: svg("circle", { r: 0.008 }),
  }));
  const element = svg("svg", { class: "dots", viewBox: "0 0 1 1", "aria-hidden": "true" }, dots.map(({ circle }) => circle));
  const wrap = (value) => value - Math.floor(value);
  const move = (now) => {
    if (!element.isConnected) return;
    const distance = (WIDTHS_A_SECOND * now) / 1000;
    for (const { x, y, angle, circle } of dots) {
      circle.setAttribute("cx", wrap(x + distance * Math.cos(angle)));
      circle.setAttribute("cy", wrap(y + distance * Math.sin(angle)));
    }
    requestAnimationFrame(move);
  };
  requestAnimationFrame(move);
  return element;
}
