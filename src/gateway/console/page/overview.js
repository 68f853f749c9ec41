import { chart } from "./chart.js";
import { card, dataTable, figure, h, redraw, tableLink } from "./dom.js";
import { age, count, megabytes, milliseconds, rate, sum } from "./format.js";
import { regionMap } from "./region-map.js";

export function stateBadge(table) {
  if (table.regions.some((region) => region.damaged)) return h("span.badge.off", {}, "damaged");
  return table.enabled ? h("span.badge", {}, "enabled") : h("span.badge.off", {}, "disabled");
}

const PROBLEM_NAMES = { damage: "Damage", "full-disk": "Full disk" };

function problemList({ problems, problemCount }) {
  const line = ({ kind, message }) => h("p", {}, h("b", {}, PROBLEM_NAMES[kind] ?? kind), h("span", {}, message));
  const left = problemCount - problems.length;
  return [
    ...problems.map(line),
    left > 0 && h("p.quiet", {}, `And ${count(left)} more, which status 'detailed' lists in the shell.`),
  ];
}

function serverTable(cluster) {
  const regions = Map.groupBy(
    cluster.tables.flatMap((table) => table.regions),
    (region) => region.server,
  );
  const own = (server) => regions.get(server.address) ?? [];
  const live = (cell) => (server) => (server.memoryMb === undefined ? "" : cell(server));
  return dataTable(cluster.servers, [
    ["Address", (server) => h("span.mono", {}, server.address)],
    ["Role", (server) => h(server.role === "dead" ? "span.badge.off" : "span.badge", {}, server.role)],
    ["Up", (server) => (server.role === "dead" ? "" : age(cluster.atMs - server.startedAtMs)), ".number"],
    ["Regions", live((server) => count(own(server).length)), ".number"],
    ["Memory", live((server) => megabytes(server.memoryMb)), ".number"],
    ["Load", live((server) => rate(sum(own(server), (region) => region.rate))), ".number"],
  ]);
}

function tableTable({ tables }) {
  if (tables.length === 0) {
    return h("p.empty", {}, "No tables yet. ", h("a", { href: "#/connect" }, "Connect"), " and create one.");
  }
  return dataTable(tables, [
    ["Name", (table) => h("a", { href: tableLink(table.name) }, table.name)],
    ["State", stateBadge],
    ["Regions", (table) => count(table.regions.length), ".number"],
    ["Size", (table) => megabytes(sum(table.regions, (region) => region.sizeMb)), ".number"],
    ["Load", (table) => rate(sum(table.regions, (region) => region.rate)), ".number"],
  ]);
}

export function overview() {
  const about = h("span.quiet");
  const problems = h("section.card.problems", { role: "alert" });
  const figures = h("div.columns.figures");
  const [servers, tables] = [h("div"), h("div")];
  const map = regionMap({ headings: true });
  const [teal, orange, red] = ["var(--accent)", "var(--warm)", "var(--bad)"];
  const charts = [
    chart(
      "Requests",
      [
        { key: "rate", label: "all", colour: teal },
        { key: "failedRate", label: "failed", colour: red },
      ],
      rate,
      10,
    ),
    chart(
      "Latency",
      [
        { key: "p50", label: "median", colour: teal },
        { key: "p99", label: "99th percentile", colour: orange },
      ],
      milliseconds,
      0.1,
    ),
  ];

  function update(cluster) {
    const regions = cluster.tables.flatMap((table) => table.regions);
    const moving = cluster.regionsInTransition > 0 ? ` · ${cluster.regionsInTransition} regions in transition` : "";
    const silent =
      cluster.serversNotCharted > 0 ? ` · servers missing from the charts: ${cluster.serversNotCharted}` : "";
    about.textContent = `Minke ${cluster.version} · speaks HBase ${cluster.hbaseVersion}${moving}${silent}`;
    redraw(problems, problemList(cluster));
    redraw(
      figures,
      figure("Region servers", count(cluster.servers.filter((server) => server.memoryMb !== undefined).length)),
      figure("Tables", count(cluster.tables.length)),
      figure("Regions", count(regions.length)),
      figure("Data", megabytes(sum(regions, (region) => region.sizeMb))),
      figure("Rows read and written", rate(sum(regions, (region) => region.rate))),
    );
    for (const each of charts) each.update(cluster.calls);
    map.update(cluster.tables);
    redraw(servers, serverTable(cluster));
    redraw(tables, tableTable(cluster));
  }

  const elements = [
    h("header", {}, h("h1", {}, "Overview"), about),
    problems,
    figures,
    h(
      "div.columns",
      {},
      charts.map((each) => each.element),
    ),
    map.element,
    h(
      "div.columns",
      { style: { "--least": "560px" } },
      card("Tables", undefined, tables),
      card("Servers", undefined, servers),
    ),
  ];
  return { title: "Overview", elements, update };
}
