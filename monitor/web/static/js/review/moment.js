// The chosen moment: what was published then, the measures beside the run's usual ones, and the EEG.
import { warningName } from "../dashboard/condition.js";
import { MEASURE_NAMES, figure, unitOf } from "../dashboard/measures.js";
import { factsAt, showFacts } from "../dashboard/readout.js";
import { byId, html, showText } from "../ui/dom.js";
import { showEeg } from "./eeg.js";
import { ask } from "./requests.js";

const MARKER_REACH_SECONDS = 1;
const JUDGEMENTS = {
  blinks: { high: "Unusually many blinks", low: "Unusually few blinks", usual: "Blinks as usual", null: "Blinks were not measured" },
  muscle: { high: "Unusually much muscle", low: "Unusually little muscle", usual: "Muscle as usual", null: "Muscle was not measured" },
};

let wanted = null;
let asking = false;

function showMeasures({ measures, units, warnings, bad_channels: bad }) {
  const item = (words, isOdd, title = null) => html("li", { class: isOdd ? "pill warn" : "pill", title }, words);
  byId("unusual").replaceChildren(
    ...Object.entries(JUDGEMENTS).map(([name, words]) => item(words[measures[name]], ["high", "low"].includes(measures[name]))),
    ...Object.entries(warnings).map(([name, advice]) => item(`Warning: ${warningName(name)}`, true, advice)),
    ...(bad.length ? [item(`Bad electrodes: ${bad.join(", ")}`, true)] : []));
  byId("compared").replaceChildren(...Object.keys(units).map((name) => html("tr", { "data-measure": name },
    html("th", {}, MEASURE_NAMES[name] ?? name, " ", html("small", {}, unitOf(units[name]))),
    html("td", {}, figure(measures.now[name])), html("td", {}, figure(measures.usual[name])))));
  byId("computed").hidden = !measures.computed;
}

/** One request at a time, and then the latest moment, so that a drag queues none. */
async function fetchWanted(run) {
  asking = true;
  const time = wanted;
  try {
    const moment = await ask("moment", { run: run.name, time });
    showMeasures(moment);
    showEeg(moment);
    showText(byId("alert"), "");
    history.replaceState(null, "", `#time=${time.toFixed(3)}`);
  } catch (error) {
    for (const id of ["unusual", "compared"]) byId(id).replaceChildren();
    showEeg(null);
    showText(byId("alert"), error.message);
  }
  asking = false;
  if (time === wanted) byId("review").setAttribute("aria-busy", false);
  else fetchWanted(run);
}

export function showMoment(run, { history: rows, view }) {
  wanted = view.moment;
  showFacts(byId("facts"), factsAt(rows, view, wanted, MARKER_REACH_SECONDS).filter(([name]) => name !== "Theta, alpha"));
  byId("review").setAttribute("aria-busy", true);
  if (!asking) fetchWanted(run);
}
