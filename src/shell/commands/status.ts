// The `status` command, in the three forms of HBase's shell.
import type { ClusterStatus, RegionLoad, ServerStatus } from "../../client/cluster-status.ts";
import type { Region } from "../../client/meta.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { unsupported } from "../../model/errors.ts";
import { formatServerName, type ServerName } from "../../model/server-name.ts";
import { sumOf } from "../../model/sum.ts";
import { META_TABLE } from "../../model/table-name.ts";
import type { Fields, Report } from "../output/report.ts";
import { inspect } from "../ruby/inspect.ts";
import type { Command } from "./command.ts";
import { mebibytes } from "./descriptions.ts";

const MAX_PROBLEMS = 10;

const pairs = (fields: Record<string, number | string>): string =>
  Object.entries(fields)
    .map((pair) => pair.join("="))
    .join(", ");

const counted = (what: string, names: string[]): string[] => [
  `${names.length} ${what}`,
  ...names.map((name) => `    ${name}`),
];

const serverText = ({ host, port, startCode }: ServerName): string => `${host}:${port} ${startCode}`;

const regionCount = ({ servers }: ClusterStatus): number => sumOf(servers, ({ regions }) => regions.length);

const loadOf = (regions: readonly RegionLoad[]): Record<string, number> => ({
  numberOfStores: sumOf(regions, (region) => region.stores),
  numberOfStorefiles: sumOf(regions, (region) => region.storeFiles),
  storefileSizeMB: mebibytes(sumOf(regions, (region) => region.storeBytes)),
  memstoreSizeMB: mebibytes(sumOf(regions, (region) => region.memstoreBytes)),
  readRequestsCount: sumOf(regions, (region) => region.readRequests),
  writeRequestsCount: sumOf(regions, (region) => region.writeRequests),
});

function serverLines({ server, regions, requestsPerSecond, usedHeapBytes, maxHeapBytes }: ServerStatus): string[] {
  const load = {
    requestsPerSecond: inspect(requestsPerSecond),
    numberOfOnlineRegions: regions.length,
    usedHeapMB: mebibytes(usedHeapBytes),
    maxHeapMB: mebibytes(maxHeapBytes),
    ...loadOf(regions),
  };
  return [`    ${serverText(server)}`, `        ${pairs(load)}`];
}

const regionLines = (region: RegionLoad): string[] => [
  `        "${toStringBinary(region.name)}"`,
  `            ${pairs(loadOf([region]))}`,
];

function clusterLines(status: ClusterStatus, linesOf: (server: ServerStatus) => string[]): string[] {
  const { master, backupMasters, servers, deadServers } = status;
  return [
    `active master:  ${master ? serverText(master) : ""}`,
    ...counted("backup masters", backupMasters.map(serverText)),
    `${servers.length} live servers`,
    ...servers.flatMap(linesOf),
    ...counted("dead servers", deadServers.map(formatServerName)),
  ];
}

const serverRecords = ({ servers }: ClusterStatus): Fields[] =>
  servers.map(({ server, regions }) => ({
    server: formatServerName(server),
    regions: regions.length,
    ...loadOf(regions),
  }));

/** As HBase's shell answers, and then the problems if there are any. */
function answer(
  report: Report,
  { problems = [] }: ClusterStatus,
  lines: string[],
  records: Fields[],
  max = MAX_PROBLEMS,
): void {
  const shown = problems.slice(0, max).map(({ message }) => message);
  if (problems.length > max) shown.push(`and ${problems.length - max} more, which status 'detailed' lists`);
  if (shown.length > 0) lines.push(`${problems.length} ${problems.length === 1 ? "problem" : "problems"}`);
  report.answer(
    [...lines, ...shown.map((line) => `    ${line}`)],
    shown.length > 0 ? records.map((record) => ({ ...record, problems: shown.join("; ") })) : records,
  );
}

function showSummary(report: Report, status: ClusterStatus): void {
  const backupMasters = status.backupMasters.length;
  const servers = status.servers.length;
  const dead = status.deadServers.length;
  const averageLoad = regionCount(status) / Math.max(servers, 1);
  const counts = `1 active master, ${backupMasters} backup masters, ${servers} servers, ${dead} dead`;
  answer(
    report,
    status,
    [`${counts}, ${averageLoad.toFixed(4)} average load`],
    [{ backupMasters, servers, dead, averageLoad }],
  );
}

function showSimple(report: Report, status: ClusterStatus): void {
  const load = sumOf(status.servers, (server) => server.requestsPerSecond);
  const totals = `Aggregate load: ${load}, regions: ${regionCount(status)}`;
  answer(report, status, [...clusterLines(status, serverLines), totals], serverRecords(status));
}

function showDetailed(report: Report, status: ClusterStatus): void {
  const moving = status.regionsInTransition.map(({ name }) => toStringBinary(name));
  const lines = [
    `version ${status.hbaseVersion}`,
    ...counted("regionsInTransition", moving),
    ...clusterLines(status, (server) => [...serverLines(server), ...server.regions.flatMap(regionLines)]),
  ];
  answer(report, status, lines, serverRecords(status), Number.POSITIVE_INFINITY);
}

/** HBase's shell counts `hbase:meta` among its server's regions, which Minke does not list for its own client. */
function withMeta(status: ClusterStatus, { name, encodedName, table, server }: Region): ClusterStatus {
  const sizes = { stores: 0, storeFiles: 0, storeBytes: 0, memstoreBytes: 0, locality: 0 };
  const load = { name, encodedName, table, ...sizes, readRequests: 0, writeRequests: 0 };
  const lacksIt = (each: ServerStatus): boolean =>
    server !== undefined &&
    formatServerName(each.server) === formatServerName(server) &&
    !each.regions.some((region) => region.table === table);
  const servers = status.servers.map((each) => (lacksIt(each) ? { ...each, regions: [load, ...each.regions] } : each));
  return { ...status, servers };
}

const FORMS = new Map([
  ["summary", showSummary],
  ["simple", showSimple],
  ["detailed", showDetailed],
]);

export const STATUS: Command = {
  parameters: "['summary' or 'simple' or 'detailed']",
  // A second argument belongs to 'replication', which is then refused by name.
  arity: [0, 2],
  about: "Shows the cluster's servers, their load, and any damage or full disk.",
  examples: ["", "'detailed'"],
  async run({ admin, report }, args) {
    const form = args.string("summary");
    const show = FORMS.get(form);
    if (show === undefined) throw unsupported(`status '${form}'`);
    args.finish();
    const [status, [meta]] = await Promise.all([admin.clusterStatus(), admin.regions(META_TABLE)]);
    show(report, meta ? withMeta(status, meta) : status);
  },
};
