import { dataBrowser } from "./data-browser.js";
import { api, card, dataTable, h, redraw, tableLink } from "./dom.js";
import { count, megabytes, plural, rate, sum } from "./format.js";
import { stateBadge } from "./overview.js";
import { regionMap } from "./region-map.js";

const LISTED_REGIONS = 500;

function regionsTab() {
  const map = regionMap({ headings: false });
  const list = h("div");
  const key = (text, open) => (text ? h("span.mono", {}, text) : h("span.quiet", {}, open));

  function update(table) {
    map.update([table]);
    const left = table.regions.length - LISTED_REGIONS;
    redraw(
      list,
      dataTable(table.regions.slice(0, LISTED_REGIONS), [
        ["From", (region) => key(region.startKey, "(start)")],
        ["To", (region) => key(region.endKey, "(end)")],
        [
          "Server",
          (region) => [h("span.mono", {}, region.server), " ", region.damaged && h("span.badge.off", {}, "damaged")],
        ],
        ["Size", (region) => megabytes(region.sizeMb), ".number"],
        ["Reads", (region) => count(region.reads), ".number"],
        ["Writes", (region) => count(region.writes), ".number"],
        ["Load", (region) => rate(region.rate), ".number"],
      ]),
      left > 0 && h("p.empty", {}, `The map also shows ${plural(left, "further region")}.`),
    );
  }

  return { elements: [map.element, card("In key order", undefined, list)], update };
}

function schemaTab(name) {
  const cards = h("div.columns");
  const settings = (title, entries) =>
    card(
      title,
      undefined,
      dataTable(Object.entries(entries), [
        ["Setting", ([key]) => key],
        ["Value", ([, value]) => h("span.mono", {}, value)],
      ]),
    );
  api("schema", { table: name }).then(
    ({ families, settings: own }) => {
      cards.append(...families.map((family) => settings(`Family ${family.name}`, family.settings)));
      if (Object.keys(own).length > 0) cards.append(settings("Table", own));
    },
    (error) => cards.append(h("p.error", {}, error.message)),
  );
  return { elements: [cards] };
}

const TABS = { data: ["Data", dataBrowser], regions: ["Regions", regionsTab], schema: ["Schema", schemaTab] };

export function tablePage(name, wantedTab, parameters) {
  const current = Object.hasOwn(TABS, wantedTab) ? wantedTab : "data";
  const tab = TABS[current][1](name, parameters);
  const about = h("span.quiet.grow");
  const links = Object.entries(TABS).map(([key, [label]]) =>
    h("a", { href: tableLink(name, key), "aria-current": key === current }, label),
  );

  function update(cluster) {
    const table = cluster.tables.find((each) => each.name === name);
    if (table === undefined) return redraw(about, "There is no such table.");
    const size = megabytes(sum(table.regions, (region) => region.sizeMb));
    redraw(about, stateBadge(table), ` · ${plural(table.regions.length, "region")} · ${size}`);
    tab.update?.(table);
  }

  const heading = h("div.toolbar", {}, h("h1", {}, name), about, h("div.switch", {}, links));
  return { title: name, table: name, elements: [heading, ...tab.elements], update, close: tab.close };
}
