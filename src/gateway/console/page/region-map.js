import { card, h, redraw, tableLink } from "./dom.js";
import { megabytes, rate, sum } from "./format.js";

const HEADING_HEIGHT = 22;

/** An empty region still gets a tile. */
const weightOf = (region) => Math.max(region.sizeMb, 0.5);

/** Cuts a box in two by weight, again and again. Unlike a squarified map, this keeps regions in key order. */
function layOut(items, weigh, box) {
  if (items.length <= 1) return items.map((item) => [item, box]);
  const total = sum(items, weigh);
  let [cut, before] = [1, weigh(items[0])];
  while (cut < items.length - 1 && before + weigh(items[cut]) / 2 < total / 2) before += weigh(items[cut++]);
  const [start, size] = box.width > box.height * 1.4 ? ["left", "width"] : ["top", "height"];
  const part = (box[size] * before) / total;
  return [
    ...layOut(items.slice(0, cut), weigh, { ...box, [size]: part }),
    ...layOut(items.slice(cut), weigh, { ...box, [start]: box[start] + part, [size]: box[size] - part }),
  ];
}

const pixels = (box) => Object.fromEntries(Object.entries(box).map(([side, length]) => [side, `${length}px`]));

function colourOf(heat) {
  const [from, to, share] = heat < 0.5 ? ["cold", "mild", heat * 2] : ["mild", "hot", heat * 2 - 1];
  return `color-mix(in oklab, var(--${from}), var(--${to}) ${Math.round(share * 100)}%)`;
}

function tile(table, region, box, busiest) {
  const figures = `${region.damaged ? "damaged" : megabytes(region.sizeMb)} · ${rate(region.rate)}`;
  const title = `${region.startKey || "(start)"} to ${region.endKey || "(end)"}\n${figures}\n${region.server}`;
  const hasRoom = box.width > 48 && box.height > 44;
  const lines = box.width > 110 ? [figures] : figures.split(" · ").slice(0, box.height > 64 ? 2 : 1);
  return h(
    `a.tile${Math.min(box.width, box.height) < 24 ? ".small" : ""}${region.damaged ? ".damaged" : ""}`,
    {
      href: tableLink(table.name, "data", { start: region.startKey }),
      title,
      style: { ...pixels(box), "background-color": colourOf(region.rate / busiest) },
    },
    hasRoom ? [h("b.mono", {}, region.startKey || "(start)"), ...lines.map((line) => h("span", {}, line))] : [],
  );
}

/** Tables' regions as tiles, whose area is their size and whose colour is their load. */
export function regionMap({ headings }) {
  const map = h("div.map");
  const legend = h("div.legend", {}, "Area shows size", h("span", {}, "idle"), h("span.scale"), h("span", {}, "busy"));

  function update(allTables) {
    const tables = allTables.filter((table) => table.regions.length > 0);
    // A request now and then should not look like a hot spot.
    const busiest = tables.flatMap((table) => table.regions).reduce((most, region) => Math.max(most, region.rate), 10);
    const whole = { left: 0, top: 0, width: map.clientWidth, height: map.clientHeight };
    const draw = ([table, box]) => {
      const heading = headings && box.height > 2 * HEADING_HEIGHT ? HEADING_HEIGHT : 0;
      const gap = box.left + box.width < whole.width - 1 && box.width > 32 ? 8 : 0;
      const inner = { left: box.left, top: box.top + heading, width: box.width - gap, height: box.height - heading };
      const label = { href: tableLink(table.name, "regions"), style: pixels({ ...box, height: heading }) };
      return [
        heading > 0 && h("a.group", label, table.name),
        ...layOut(table.regions, weightOf, inner).map(([region, place]) => tile(table, region, place, busiest)),
      ];
    };
    const boxes = layOut(tables, (table) => sum(table.regions, weightOf), whole);
    redraw(map, boxes.length > 0 ? boxes.flatMap(draw) : h("p.empty", {}, "No open regions."));
  }

  return { element: card("Regions", legend, map), update };
}
