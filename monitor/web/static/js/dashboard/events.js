// The monitor's events, in words.
import { html, rebuild } from "../ui/dom.js";
import { clockTime } from "./axis.js";

const MOST_LISTED = 200;
const EXPLAINED_ABOVE = ["automation", "warnings"]; // on the dashboard, where long reasons would push the other events out

/** A task may send several of these a second. */
export const isFrequent = ({ kind }) => kind === "trial" || kind === "trigger";
export const isMarker = ({ type }) => ["marker", "note", "person"].includes(type);
export const handoverWords = (person) => (person == null ? "Handover" : `Handover to ${person}`);

/** `wasHeld` says whether an override stood before this event. */
function wordsFor({ type, value, reason, kind }, wasHeld) {
  if (type === "note") return `Note: ${reason ?? value}`;
  if (type === "person") return handoverWords(value);
  if (type === "automation" && kind === "override") return `Override: ${value}, set by a person`;
  if (type === "automation" && wasHeld) return `Override ended. Automation: ${value}`;
  const said = ["status", "warnings"].includes(type) ? (value || "none").replaceAll("_", " ").replaceAll(",", ", ") : value;
  return `${type.charAt(0).toUpperCase()}${type.slice(1)}${said == null ? "" : `: ${said}`}`;
}

/** The latest of the events that `holds`, newest first. With `choose`, each time is a button that calls it. */
export function showEvents(list, events, { brief = false, holds = () => true, choose = null } = {}) {
  const listed = events.filter((event) => event.type !== "level" && !isFrequent(event) && holds(event));
  const latest = listed.slice(-MOST_LISTED).reverse();
  rebuild(list, [latest.length, latest[0], latest.at(-1)], () => {
    if (!latest.length) return [html("li", { class: "muted" }, brief ? "None yet." : "None.")];
    const changes = events.filter(({ type }) => type === "automation");
    const afterOverride = new Set(changes.filter((_, row) => changes[row - 1]?.kind === "override"));
    const items = latest.map((event) => {
      const { time, type, reason, kind } = event;
      const isPlain = ["note", "person"].includes(type) || kind === "override" || (brief && EXPLAINED_ABOVE.includes(type));
      return html("li", { title: reason, class: kind === "override" && "held" }, timeOf(time, choose),
        html("span", {}, wordsFor(event, afterOverride.has(event)), !isPlain && reason && html("span", { class: "muted" }, ` · ${reason}`)));
    });
    const more = listed.length - latest.length;
    return more && !brief ? [...items, html("li", { class: "muted" }, `Zoom in for ${more} earlier ones.`)] : items;
  });
}

export function timeOf(time, choose) {
  const shown = html("time", { datetime: new Date(time * 1000).toISOString() }, clockTime(time));
  return choose ? html("button", { type: "button", class: "seek", click: () => choose(time) }, shown) : shown;
}
