// Chooses the view, and keeps it fed. The page asks for each update, so none can pile up.
import { Connection } from "../ui/connection.js";
import { byId, setText, showText } from "../ui/dom.js";
import { fitTexts } from "../ui/fit.js";
import { moment, secondsSince } from "./condition.js";
import { giveUpCommands, takeAnswer, wireControls } from "./controls.js";
import { Detail } from "./detail.js";
import { Overview } from "./overview.js";
import { wireReadout } from "./readout.js";
import { linkTo } from "./tile.js";

const REDRAW_MS = 500;
const SILENCE_SECONDS = 3.5;
const LOST = "The connection to the monitor is lost. This page keeps trying.";

let connection = null;
let view = null;
let asked = moment();
let site = null;
let lost = false;
let firstVisit = !location.hash;

function show() {
  const outage = lost || secondsSince(asked) > SILENCE_SECONDS ? LOST : site?.outage;
  showText(byId("alert"), outage || view?.faults || site?.notice);
  setText(byId("link"), outage ? "Reconnecting" : site ? "Connected" : "Connecting");
  byId("link").classList.toggle("up", Boolean(site) && !outage);
  byId("overview").hidden = !(view instanceof Overview);
  byId("detail").hidden = !(view instanceof Detail);
  byId("back").hidden = !(view instanceof Detail && site?.several);
  byId("try-multitask").hidden = byId("try-calibration").hidden = !site?.calibration;
  view?.show(outage);
  fitTexts();
}

function ask() {
  asked = moment();
  connection.send({ type: "next" });
}

function received(message) {
  if (message.type === "answer") return takeAnswer(message);
  const View = message.type === "overview" ? Overview : Detail;
  if (!(view instanceof View)) view = new View();
  site = message.site;
  lost = false;
  view.take(message, asked);
  ask();
  show();
  if (firstVisit && message.names?.length === 1) location.replace(linkTo(message.names[0]));
  firstVisit = false;
}

function follow() {
  connection?.close();
  giveUpCommands();
  view = null;
  asked = moment();
  setText(byId("operator"), "");
  for (const id of ["person", "simulated", "replay", "recording"]) byId(id).hidden = true;
  const operator = new URLSearchParams(location.hash.slice(1)).get("operator");
  connection = new Connection(operator == null ? "/feed" : `/feed?operator=${encodeURIComponent(operator)}`, {
    opened: ask,
    received,
    lost() {
      lost = true;
      giveUpCommands();
      show();
    },
  });
  show();
}

wireControls((number, command) => connection.send({ type: "command", number, command }));
wireReadout();
addEventListener("hashchange", follow);
for (const name of ["click", "input", "resize", "visibilitychange"]) addEventListener(name, show);
addEventListener("scroll", fitTexts); // tiles out of sight are not fitted
setInterval(show, REDRAW_MS);
follow();
