// The lists beside the timeline: episodes of assist, notes, where the state was unknown, and events.
import { clockTime } from "../dashboard/axis.js";
import { showEvents, timeOf } from "../dashboard/events.js";
import { byId, html, percent, rebuild, setAttribute, setText } from "../ui/dom.js";
import { ask } from "./requests.js";

const MOST_UNKNOWN = 200;
const FEWEST_SECONDS_AROUND = 120;

function lengthOf(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${seconds < 9.95 ? seconds.toFixed(1) : whole} s`;
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${whole % 60} s`;
}

const orNone = (items, words = "None.") => (items.length ? items : [html("li", { class: "muted" }, words)]);

function stretchItem({ start, end, reason, override, cut }, timeline) {
  const choose = () => timeline.choose(start, Math.max(FEWEST_SECONDS_AROUND, 3 * (end - start)));
  return html("li", { class: override && "held" }, timeOf(start, choose),
    html("span", {}, "to ", timeOf(end), `, ${lengthOf(end - start)}`, override && ", with an override", cut && ", where the recording breaks off",
      reason && html("span", { class: "muted why" }, reason)));
}

function showEpisodes({ episodes, start, end }, timeline) {
  const seconds = episodes.reduce((sum, episode) => sum + episode.end - episode.start, 0);
  setText(byId("episodes-summary"), episodes.length ? `${episodes.length}, for ${percent(seconds / (end - start))} of the run` : "");
  byId("episodes").replaceChildren(...orNone(episodes.map((episode) => stretchItem(episode, timeline)), "The state was never assist."));
}

function showUnknown(states, frame, timeline) {
  const all = states.filter(({ state, start, end }) => state === "unknown" && end > frame.start && start < frame.end);
  rebuild(byId("unknown"), [all.length, all[0]], () => orNone([
    ...all.slice(0, MOST_UNKNOWN).map((stretch) => stretchItem(stretch, timeline)),
    ...(all.length > MOST_UNKNOWN ? [html("li", { class: "muted" }, `Zoom in for ${all.length - MOST_UNKNOWN} later ones.`)] : []),
  ], "The state was known in all of the time shown."));
}

function openNotes(run, timeline, onAdded) {
  const ids = new Map(); // by moment and text, so that sending a note again cannot double it
  const idOf = (key) => ids.get(key) ?? ids.set(key, `${Date.now().toString(36)}-${Math.random().toString(36).slice(2, 10)}`).get(key);
  const tell = (text, failed) => {
    setText(byId("answer"), text);
    byId("answer").classList.toggle("failed", failed);
  };
  const show = (added) => {
    const asEvents = added.map((note) => ({ time: note.time, type: "note", value: note.text, added: note }));
    timeline.history.events = [...run.events, ...asEvents].sort((one, other) => one.time - other.time);
    byId("notes").replaceChildren(...orNone(timeline.history.events.filter(({ type }) => type === "note").map(itemOf), "None yet."));
    timeline.draw();
  };
  const save = (note, words) => ask("notes", { run: run.name }, note).then(
    (notes) => (show(notes), tell(words, false), true),
    (error) => (tell(`Not saved. ${error.message}`, true), false));
  const remove = (event, { id: removed, time, text }) => {
    if (event.detail < 2) save({ id: removed, time, text: null }, `Removed: ${text}`); // a second click would hit the next note
  };
  const itemOf = ({ time, value, reason, added }) => html("li", {}, timeOf(time, (at) => timeline.choose(at)),
    html("span", {}, html("bdi", {}, reason ?? value), " ", added
      ? html("button", { type: "button", class: "seek", "aria-label": `Remove the note at ${clockTime(time)}`, click: (event) => remove(event, added) }, "Remove")
      : html("span", { class: "muted" }, "· during the run")));
  byId("note-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    const [typed, time] = [byId("note").value, timeline.view.moment];
    if (!typed.trim()) return byId("note").focus();
    if (!(await save({ id: idOf(`${time} ${typed}`), time, text: typed.trim() }, "Note saved."))) return;
    if (byId("note").value === typed) byId("note").value = "";
    onAdded();
  });
  show(run.notes);
}

/** Returns the function to call with each frame that the timeline draws. */
export function openLists(run, timeline) {
  let chosen = "notes";
  const choose = (name) => {
    chosen = name;
    timeline.draw();
  };
  showEpisodes(run, timeline);
  openNotes(run, timeline, () => choose("notes"));
  byId("lists").addEventListener("click", (event) => choose(event.target.value ?? chosen));
  return (frame) => {
    const { moment } = timeline.view;
    for (const button of byId("lists").children) {
      setAttribute(button, "aria-pressed", button.value === chosen);
      byId(button.value).hidden = button.value !== chosen;
    }
    setAttribute(byId("note"), "placeholder", `Note at ${clockTime(moment)}`);
    run.episodes.forEach(({ start, end }, row) => setAttribute(byId("episodes").children[row], "aria-current", start <= moment && moment < end));
    if (chosen === "unknown") showUnknown(run.states, frame, timeline);
    if (chosen === "events") showEvents(byId("events"), timeline.history.events, { holds: frame.holds, choose: (time) => timeline.choose(time) });
  };
}
