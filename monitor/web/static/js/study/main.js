// The study lives in its folder. This page shows it, and sends what the experimenter asks for.
import { Connection } from "../ui/connection.js";
import { byId, html, rebuild, setText, showText } from "../ui/dom.js";
import { showActivity, showOutcome } from "./activity.js";
import { addForm, peopleTable, reportPanel, tally } from "./overview.js";
import { personPanel } from "./person.js";
import { setUpForm } from "./set-up.js";

const ON_THE_SCREEN = ["checkup", "calibrate", "check", "record", "rate"];
const state = { overview: null, person: null, activity: null, outcome: null, problem: null, screen_open: false };
const awaited = new Map();
const underWay = new Map();
let requests = 0;
let editing = false;
let chosen = new URLSearchParams(location.hash.slice(1)).get("person");

/** Resolves to the reason for a refusal, or to null. The same request is not sent again while it awaits its answer. */
function request(action, fields = {}) {
  const key = JSON.stringify([action, fields]);
  if (!underWay.has(key)) {
    const number = ++requests;
    const answer = new Promise((resolve) => {
      if (connection.send({ type: "action", number, action, ...fields })) awaited.set(number, resolve);
      else resolve("The study is not connected.");
    });
    underWay.set(key, answer.finally(() => underWay.delete(key)));
  }
  return underWay.get(key);
}

function showRefusal(text) {
  setText(byId("refusal").firstChild, text ?? "");
  byId("refusal").hidden = !text;
  if (text) scrollTo(0, 0);
}

const desk = {
  request,
  /** As `request`, and the page shows a refusal. */
  async act(action, fields = {}) {
    const { task, tlx, isa_every_seconds: isa } = state.overview.set_up;
    const isNeeded = action !== "record" || task === "multitask" || tlx || isa > 0;
    if (ON_THE_SCREEN.includes(action) && isNeeded && !state.screen_open) desk.openScreen();
    if (fields.person && action !== "add") desk.choose(fields.person);
    const refusal = await request(action, fields);
    showRefusal(refusal);
    return refusal;
  },
  choose(person) {
    chosen = person;
    history.replaceState(null, "", `#${new URLSearchParams({ person })}`);
    show();
  },
  openScreen: () => window.open("/participant", "participant", "popup,width=1280,height=800"),
};

function edit(wanted) {
  editing = wanted;
  show();
}

function show() {
  const { overview, activity } = state;
  if (!overview) return;
  const isSettingUp = editing || !(overview.is_set_up || overview.people.length);
  setText(byId("name"), overview.name);
  byId("name").title = overview.folder;
  showText(byId("problem"), state.problem);
  if (byId("refusal").firstChild.textContent === state.problem) showRefusal(null);
  byId("notices").hidden = !overview.notices.length;
  rebuild(byId("notices"), overview.notices, () => overview.notices.map((text) => html("li", {}, text)));
  byId("set-up").hidden = !isSettingUp;
  byId("desk").hidden = byId("open-set-up").hidden = isSettingUp;
  byId("open-set-up").disabled = Boolean(activity);
  rebuild(byId("set-up"), isSettingUp, () => (isSettingUp ? [setUpForm(overview, desk, () => edit(false))] : []));

  const busy = Boolean(activity) && activity.kind !== "preparation";
  const active = activity?.person ?? null;
  const person = state.person?.id === chosen ? state.person : null;
  showActivity(byId("activity"), state, desk);
  showOutcome(byId("outcome"), activity ? null : state.outcome);
  setText(byId("tally"), tally(overview.people));
  rebuild(byId("people"), [overview.people, chosen, busy, active], () => [peopleTable(overview, { chosen, busy, active }, desk)]);
  rebuild(byId("add"), [overview.is_set_up, overview.set_up.groups], () => [addForm(overview, desk, () => edit(true))]);
  rebuild(byId("report"), [overview.report, overview.people, busy], () => reportPanel(overview, busy, desk));
  rebuild(byId("person"), [person, busy, overview.set_up], () => personPanel(person, overview.set_up, busy, desk));
  document.title = `${activity?.kind === "recording" ? "● Recording" : "Study"} · ${overview.name}`;
}

function showLink(up) {
  setText(byId("link"), up ? "Connected" : "Not connected");
  byId("link").classList.toggle("up", up);
  showText(byId("offline"), !up && "The connection is lost. All that was recorded is in the folder. If the program has stopped, run the same command again.");
  for (const main of document.querySelectorAll("main")) main.inert = !up;
}

const connection = new Connection("/study/feed", {
  opened() {
    showLink(true);
    // The folder may have been changed by hand since it was last read.
    request("refresh").then(showRefusal);
    connection.send({ person: chosen });
  },
  received({ type, ...message }) {
    if (type === "answer") {
      awaited.get(message.number)?.(message.refusal);
      awaited.delete(message.number);
      return;
    }
    Object.assign(state, message);
    chosen ??= state.activity?.person ?? null;
    show();
    connection.send({ person: chosen });
  },
  lost() {
    for (const resolve of awaited.values()) resolve("The connection was lost.");
    awaited.clear();
    state.activity = null; // nothing is known to be recording
    show();
    showLink(false);
  },
});

// The first click may put another button under the pointer, as Record does with Stop.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button, a") || event.target.closest("#set-up [type=button]:not(.quiet)")) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });
byId("open-set-up").addEventListener("click", () => edit(true));
byId("open-screen").addEventListener("click", desk.openScreen);
byId("refusal").lastChild.addEventListener("click", () => showRefusal(null));
