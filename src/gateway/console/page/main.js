import { connectPage } from "./connect.js";
import { api, h, redraw, tableLink } from "./dom.js";
import { overview } from "./overview.js";
import { tablePage } from "./table.js";

const POLL_INTERVAL_MS = 2000;
/** A region's load is averaged over this many polls, since servers report their counts only now and then. */
const POLLS_AVERAGED = 5;

const status = document.querySelector("#status");
const earlier = [];
let cluster;
let page;

/** Gives each region its `rate`, from how its counts have grown. */
function addRates({ atMs, tables }) {
  const regions = tables.flatMap((table) => table.regions);
  earlier.push({ atMs, counts: new Map(regions.map((region) => [region.id, region.reads + region.writes])) });
  if (earlier.length > POLLS_AVERAGED) earlier.shift();
  for (const region of regions) {
    const first = earlier.find(({ counts }) => counts.has(region.id));
    const growth = region.reads + region.writes - first.counts.get(region.id);
    region.rate = growth > 0 ? (growth * 1000) / (atMs - first.atMs) : 0;
  }
}

function draw() {
  if (cluster === undefined) return;
  const link = ({ name }) => h("a", { href: tableLink(name), title: name, "aria-current": name === page.table }, name);
  redraw(document.querySelector("#tables"), cluster.tables.map(link));
  page.update?.(cluster);
}

/** An address that was mistyped leads to the overview. */
function routeOf(hash) {
  try {
    const { pathname, searchParams } = new URL(hash.slice(1), "http://console");
    const [, section, table, tab] = pathname.split("/").map(decodeURIComponent);
    return { section, table, tab, searchParams };
  } catch {
    return {};
  }
}

function pageAt(hash) {
  const { section, table, tab, searchParams } = routeOf(hash);
  if (section === "table" && table) return tablePage(table, tab, searchParams);
  return section === "connect" ? connectPage() : overview();
}

function navigate() {
  page?.close?.();
  page = pageAt(location.hash);
  document.title = `${page.title} · Minke`;
  document.querySelector("main").replaceChildren(...page.elements);
  for (const link of document.querySelectorAll("nav > a:not(.brand)")) {
    link.ariaCurrent = !page.table && link.textContent === page.title ? "true" : null;
  }
  draw();
}

async function poll() {
  try {
    if (cluster === undefined || !document.hidden) {
      cluster = await api("cluster");
      addRates(cluster);
      draw();
      status.textContent = "Live, read-only";
      status.className = "";
    }
  } catch (error) {
    status.textContent = `No answer: ${error.message}`;
    status.className = "down";
  }
  setTimeout(poll, POLL_INTERVAL_MS);
}

addEventListener("hashchange", navigate);
addEventListener("resize", draw);
navigate();
poll();
