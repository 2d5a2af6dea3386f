// Opens the run that the address names, or lists the runs.
import { clockTime, dayOf } from "../dashboard/axis.js";
import { byId, html, setText, showText } from "../ui/dom.js";
import { openLists } from "./lists.js";
import { showMoment } from "./moment.js";
import { ask } from "./requests.js";
import { Timeline } from "./timeline.js";

function listRuns(runs) {
  byId("runs").hidden = false;
  const rows = runs.map(({ name, person, started }) => html("tr", {},
    html("td", {}, html("a", { href: `/review?${new URLSearchParams({ run: name })}` }, html("bdi", {}, name === "." ? "The folder itself" : name))),
    html("td", {}, html("bdi", {}, person ?? "–")),
    html("td", {}, started == null ? "–" : `${dayOf(started)}, ${clockTime(started)}`)));
  byId("run-rows").replaceChildren(...(rows.length ? rows : [html("tr", {}, html("td", { colspan: 3 }, "No run has been recorded yet."))]));
}

function showHeader(run, hasOthers) {
  const until = dayOf(run.end) === dayOf(run.start) ? "" : `${dayOf(run.end)}, `;
  const zone = new Intl.DateTimeFormat("en-GB", { timeZoneName: "short" }).formatToParts(run.start * 1000).at(-1).value;
  document.title = `${run.folder} · Review · Workload`;
  setText(byId("run-name"), run.name === "." ? run.folder : run.name);
  setText(byId("when"), `${dayOf(run.start)}, ${clockTime(run.start)} to ${until}${clockTime(run.end)} ${zone}`);
  showText(byId("person"), run.person);
  byId("back").hidden = !hasOthers;
  byId("simulated").hidden = !run.simulated;
  byId("replay").hidden = !run.replay;
  byId("remarks").hidden = !run.remarks.length;
  byId("remarks").replaceChildren(...run.remarks.map((remark) => html("li", {}, remark)));
}

/** The rows that the dashboard's charts take. */
function historyOf({ start, readings, kinds, rhythms, events, states, blocks }) {
  return {
    readings: readings.time.map((time, row) => {
      const [status, level, reason, warnings] = kinds[readings.kind[row]];
      return { time: start + time, status, level, reason, warnings, index: readings.index[row], quality: readings.quality[row] };
    }),
    rhythms: rhythms.time.map((time, row) => ({ time: start + time, theta: rhythms.theta[row], alpha: rhythms.alpha[row] })),
    events, states, blocks,
  };
}

function review(run) {
  byId("review").hidden = false;
  const timeline = new Timeline(run, historyOf(run));
  const showLists = openLists(run, timeline);
  timeline.onDraw = showLists;
  timeline.onChoose = () => showMoment(run, timeline);
  const linked = () => parseFloat(new URLSearchParams(location.hash.slice(1)).get("time"));
  addEventListener("hashchange", () => Number.isFinite(linked()) && timeline.choose(linked()));
  timeline.choose(Number.isFinite(linked()) ? linked() : run.episodes[0]?.start ?? (run.start + run.end) / 2);
}

async function open() {
  const runs = await ask("runs");
  const name = new URLSearchParams(location.search).get("run") ?? (runs.length === 1 ? runs[0].name : null);
  if (name == null) return listRuns(runs);
  byId("back").hidden = false;
  const run = { ...(await ask("run", { run: name })), name };
  showHeader(run, runs.length > 1);
  byId("loading").hidden = true;
  review(run);
}

await open().catch((error) => showText(byId("alert"), error.message));
byId("loading").hidden = true;
