// Every operator as a tile. Tiles keep their place, so that nothing moves under the pointer.
import { byId, html, rebuild, setAttribute, setText, showText } from "../ui/dom.js";
import { conditionOf } from "./condition.js";
import { makeTile, showTile } from "./tile.js";

const MOST_LEVELS_COUNTED = 8;
const TILE_SHAPE = 1.7; // width over height
const SMALLEST_TILE_REM = { width: 12, height: 7.2 };
const PHONE_PIXELS = 620;
const PHONE_TILE_REM = 10;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** The grid that makes `count` tiles largest in the rest of the window. Too many for that, and it scrolls. */
function fillWindow(list, count) {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const gap = parseFloat(getComputedStyle(list).rowGap);
  const { width, top } = list.getBoundingClientRect();
  const height = innerHeight - (top + scrollY) - parseFloat(getComputedStyle(list.parentElement).paddingBottom) - 1;
  const share = (length, parts) => (length + gap) / parts - gap;
  // On a phone, the text of two tiles side by side would have to shrink too far.
  const fitting = innerWidth <= PHONE_PIXELS ? 1 : Math.floor((width + gap) / (SMALLEST_TILE_REM.width * rem + gap));
  const most = Math.max(1, Math.min(count, fitting));
  const grids = Array.from({ length: most }, (_, fewer) => {
    const columns = most - fewer;
    const tall = Math.min(share(height, Math.ceil(count / columns)), share(width, columns));
    return { columns, tall, size: Math.min(share(width, columns) / TILE_SHAPE, tall) };
  });
  const best = grids.reduce((one, other) => (other.size > one.size ? other : one));
  const lowest = (innerWidth <= PHONE_PIXELS ? PHONE_TILE_REM : SMALLEST_TILE_REM.height) * rem;
  const scrolling = { columns: most, tall: Math.max(lowest, share(width, most) / (1.3 * TILE_SHAPE)) };
  const { columns, tall } = best.tall < lowest ? scrolling : best;
  list.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  list.style.gridAutoRows = `${Math.floor(tall)}px`;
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
  }

  show(outage) {
    const search = byId("filter").value.trim().toLowerCase();
    const groups = new Map([
      ["all", { label: "All", tone: "", count: this.#tiles.size }],
      ["none", { label: "Without a level", tone: "", count: 0 }],
      ["warned", { label: "With a warning", tone: "", count: 0 }],
    ]);
    const fixed = groups.size;
    let shown = 0;
    for (const [name, tile] of this.#tiles) {
      const operator = this.#operators.get(name);
      const condition = conditionOf(operator, outage);
      for (const level of operator.levels) {
        const listed = groups.has(`level ${level}`) || groups.size - fixed >= MOST_LEVELS_COUNTED;
        if (!listed) groups.set(`level ${level}`, { label: level, tone: "", count: 0 });
      }
      const key = condition.level == null ? "none" : `level ${condition.level}`;
      if (groups.has(key)) Object.assign(groups.get(key), { tone: condition.tone }).count++;
      const warned = condition.warnings.length + Object.keys(operator.faults).length > 0;
      if (warned) groups.get("warned").count++;
      const hidden = !name.toLowerCase().includes(search) || ![key, "all", warned && "warned"].includes(this.#group);
      if (tile.item.hidden !== hidden) tile.item.hidden = hidden;
      if (!hidden) shown++;
      showTile(tile, operator, condition);
    }
    this.#showCounts(groups);
    const waiting = "Waiting for the first operator. Each monitor appears here when it starts.";
    showText(byId("nobody"), shown ? "" : this.#tiles.size ? "No operator matches." : waiting);
    if (shown) fillWindow(byId("tiles"), shown);
    document.title = "All operators · Workload";
  }

  #showCounts(groups) {
    const counts = byId("counts");
    rebuild(counts, [...groups.keys()], () =>
      [...groups].map(([key, { label }]) => html("button", { type: "button", "data-group": key }, html("bdi", { class: "fit" }, label), html("b"))));
    for (const button of counts.children) {
      const { count, tone } = groups.get(button.dataset.group);
      setAttribute(button, "aria-pressed", button.dataset.group === this.#group);
      setAttribute(button, "data-tone", tone);
      setText(button.lastChild, String(count));
    }
  }
}
