// Every operator as a tile. Tiles keep their place, so that nothing moves under the pointer.
import { byId, html, percent, rebuild, setAttribute, setText, showText } from "../dom.js";
import { conditionOf } from "./condition.js";

const MANY = 16;
const MOST_LEVELS_COUNTED = 8;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export const linkTo = (name) => `#operator=${encodeURIComponent(name)}`;

function makeTile(name) {
  const parts = {
    level: html("span", { class: "tile-level" }),
    index: html("span", { class: "tile-index" }),
    fill: html("div"),
    note: html("span", { class: "tile-note" }),
  };
  const link = html("a", { class: "card tile", href: linkTo(name) },
    html("bdi", { class: "tile-name" }, name), parts.level, parts.index,
    html("div", { class: "meter" }, parts.fill), parts.note);
  return { ...parts, link, item: html("li", {}, link) };
}

function showTile(tile, operator, condition) {
  setAttribute(tile.link, "data-tone", condition.tone);
  tile.link.classList.toggle("trouble", condition.trouble);
  setText(tile.level, condition.word);
  setText(tile.index, condition.index?.toFixed(2) ?? "");
  tile.fill.style.width = percent(condition.index ?? 0);
  const acting = condition.fresh && ["assist", "engage"].includes(operator.automation);
  setText(tile.note, [operator.simulated && "Simulated", acting && `Automation: ${operator.automation}`].filter(Boolean).join(" · "));
}

export class Overview {
  #operators = new Map();
  #tiles = new Map();
  #group = "all";

  constructor() {
    byId("tiles").replaceChildren();
    byId("counts").onclick = (event) => {
      this.#group = event.target.closest("button")?.dataset.group ?? this.#group;
    };
  }

  take(update, asked) {
    for (const operator of update.operators) this.#operators.set(operator.name, { ...operator, asked });
    if (!update.names) return;
    const names = new Set(update.names);
    for (const [name, tile] of this.#tiles) {
      if (names.has(name)) continue;
      tile.item.remove();
      this.#tiles.delete(name);
      this.#operators.delete(name);
    }
    // Insert only the new tiles: moving an old one would drop the keyboard's focus.
    let next = null;
    for (const name of [...names].sort(byName).reverse()) {
      if (!this.#tiles.has(name)) {
        this.#tiles.set(name, makeTile(name));
        byId("tiles").insertBefore(this.#tiles.get(name).item, next);
      }
      next = this.#tiles.get(name).item;
    }
    byId("tiles").classList.toggle("many", names.size > MANY);
  }

  show(outage) {
    const search = byId("filter").value.trim().toLowerCase();
    const groups = new Map([
      ["all", { label: "All", tone: "", count: this.#tiles.size }],
      ["none", { label: "Without a level", tone: "", count: 0 }],
    ]);
    let shown = 0;
    for (const [name, tile] of this.#tiles) {
      const operator = this.#operators.get(name);
      const condition = conditionOf(operator, outage);
      for (const level of operator.levels) {
        const listed = groups.has(`level ${level}`) || groups.size - 2 >= MOST_LEVELS_COUNTED;
        if (!listed) groups.set(`level ${level}`, { label: level, tone: "", count: 0 });
      }
      const key = condition.level == null ? "none" : `level ${condition.level}`;
      if (groups.has(key)) Object.assign(groups.get(key), { tone: condition.tone }).count++;
      const hidden = !name.toLowerCase().includes(search) || ![key, "all"].includes(this.#group);
      if (tile.item.hidden !== hidden) tile.item.hidden = hidden;
      if (!hidden) shown++;
      showTile(tile, operator, condition);
    }
    this.#showCounts(groups);
    const waiting = "Waiting for the first operator. Each monitor appears here when it starts.";
    showText(byId("nobody"), shown ? "" : this.#tiles.size ? "No operator matches." : waiting);
    document.title = "All operators · Workload";
  }

  #showCounts(groups) {
    const counts = byId("counts");
    rebuild(counts, [...groups.keys()], () =>
      [...groups].map(([key, { label }]) => html("button", { type: "button", "data-group": key }, label, html("b"))));
    for (const button of counts.children) {
      const { count, tone } = groups.get(button.dataset.group);
      setAttribute(button, "aria-pressed", button.dataset.group === this.#group);
      setAttribute(button, "data-tone", tone);
      setText(button.lastChild, String(count));
    }
  }
}
