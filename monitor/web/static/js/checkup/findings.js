// Each finding with its figure and its mend, the worst first.
import { html } from "../ui/dom.js";
import { tracesPanel } from "../ui/traces.js";
import { button, column, sheet } from "../ui/widgets.js";
import { spectrumPanel } from "./spectrum.js";

const GRADES = { failed: ["✕", "Failed"], doubtful: ["?", "Doubtful"], passed: ["✓", "Passed"], untested: ["–", "Not tested"] };

const withFlags = (text) => text.split(/(--\w+)/).map((part, place) => (place % 2 ? html("code", {}, part) : part));

const line = ({ name, grade, title, figure, mend }) =>
  html("li", { class: grade, "data-finding": name }, html("span", { "aria-hidden": "true" }, GRADES[grade][0]),
    html("div", {}, html("b", {}, title), " ", html("em", {}, GRADES[grade][1]), html("p", {}, figure), mend && html("p", { class: "mend" }, withFlags(mend))));

function headline(findings) {
  const grades = findings.map(({ grade }) => grade);
  if (grades.includes("failed")) return "Something needs mending";
  if (grades.includes("doubtful")) return "Some doubts";
  return findings[0].grade === "passed" ? "It reads your head" : "Too little signal to tell";
}

export function findingsScreen({ findings, summary, rests, path, with_eeg: withEeg, unsaved, simulated }, send) {
  const [spectrum, traces] = [spectrumPanel(), tracesPanel()];
  const failed = findings.some(({ grade }) => grade === "failed");
  const ordered = Object.keys(GRADES).flatMap((wanted) => findings.filter(({ grade }) => grade === wanted));
  const actions = [button("Finish", () => send({ type: "finish" })), button("Check again", () => send({ type: "again" }))];
  if (failed) actions.reverse();
  actions[0].classList.add("primary");
  return {
    element: sheet("split result checkup",
      column(html("h2", { id: "verdict" }, headline(findings)), html("p", { class: "lead" }, summary),
        simulated && html("p", { class: "note" }, "The EEG was simulated, so this says nothing about a real headset."),
        html("ul", { class: "findings" }, ordered.map(line))),
      column(html("div", { class: "row" }, actions),
        unsaved ? html("p", { class: "note warn", role: "alert" }, unsaved) : html("p", { class: "muted" },
          "For a bug report, attach ", html("a", { href: "/checkup/file", download: true }, "this file"),
          `, which is saved as ${path}. It holds ${withEeg ? "your EEG, but no name" : "no name and no EEG"}.`),
        spectrum.element, traces.element)),
    update({ signal, traces: raw, spectrum: now }) {
      spectrum.update(rests.every(Boolean) ? { "Eyes open": rests[0], "Eyes closed": rests[1] } : { Now: now });
      traces.update(signal, raw);
    },
  };
}
