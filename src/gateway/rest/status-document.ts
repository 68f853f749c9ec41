import type { ClusterStatus, RegionLoad } from "../../client/cluster-status.ts";
import { toStringBinary } from "../../model/bytes.ts";
import { formatAddress, formatServerName } from "../../model/server-name.ts";
import type { Document } from "./media.ts";
import { StorageClusterStatus } from "./messages.ts";
import { element, elements, textElement } from "./xml.ts";

// The answer to /status/cluster. Its fields have HBase's names, and in text its layout.

interface Node {
  readonly name: string;
  readonly startCode: number;
  readonly requests: number;
  readonly heapSizeMB: number;
  readonly maxHeapSizeMB: number;
  readonly regions: readonly RegionLoad[];
}

interface Status {
  readonly live: readonly Node[];
  readonly dead: readonly string[];
  readonly totals: { readonly regions: number; readonly requests: number; readonly averageLoad: number };
}

const mebibytes = (bytes: number): number => Math.round(bytes / 2 ** 20);

function statusOf({ servers, deadServers }: ClusterStatus): Status {
  const live = servers.map(({ server, regions, ...load }) => ({
    name: formatAddress(server),
    startCode: server.startCode,
    requests: load.requestsPerSecond,
    heapSizeMB: mebibytes(load.usedHeapBytes),
    maxHeapSizeMB: mebibytes(load.maxHeapBytes),
    regions,
  }));
  const regions = live.reduce((sum, node) => sum + node.regions.length, 0);
  const requests = live.reduce((sum, node) => sum + node.requests, 0);
  const totals = { regions, requests, averageLoad: regions / Math.max(live.length, 1) };
  return { live, dead: deadServers.map(formatServerName), totals };
}

const figuresOf = (region: RegionLoad): Record<string, number> => ({
  stores: region.stores,
  storefiles: region.storeFiles,
  storefileSizeMB: mebibytes(region.storeBytes),
  memStoreSizeMB: mebibytes(region.memstoreBytes),
  readRequestsCount: region.readRequests,
  writeRequestsCount: region.writeRequests,
});

const inBase64 = (region: RegionLoad): object => ({ name: region.name.toString("base64"), ...figuresOf(region) });

function asText({ live, dead, totals }: Status): string {
  const regionLines = (region: RegionLoad): string[] => [
    `        ${toStringBinary(region.name)}`,
    ...Object.entries(figuresOf(region)).map(([name, value]) => `            ${name}=${value}`),
  ];
  const nodeLines = (node: Node): string[] => [
    `    ${node.name} ${node.startCode}`,
    `        requests=${node.requests}, regions=${node.regions.length}`,
    `        heapSizeMB=${node.heapSizeMB}`,
    `        maxHeapSizeMB=${node.maxHeapSizeMB}\n`,
    ...node.regions.flatMap(regionLines),
  ];
  return [
    `${live.length} live servers, ${dead.length} dead servers, ${totals.averageLoad.toFixed(4)} average load\n`,
    `${live.length} live servers`,
    ...live.flatMap(nodeLines),
    `\n${dead.length} dead servers`,
    ...dead.map((name) => `    ${name}`),
    "",
  ].join("\n");
}

function asXml({ live, dead, totals }: Status): string {
  const deadNodes = dead.map((name) => textElement("Node", name));
  const liveNodes = live.map(({ regions, ...node }) =>
    element("Node", node, elements("Region", regions.map(inBase64))),
  );
  return element("ClusterStatus", totals, [element("DeadNodes", {}, deadNodes), element("LiveNodes", {}, liveNodes)]);
}

const asJson = ({ live, dead, totals }: Status): object => ({
  LiveNodes: live.map(({ regions, ...node }) => ({ ...node, Region: regions.map(inBase64) })),
  DeadNodes: dead,
  ...totals,
});

function asProtobuf({ live, dead, totals }: Status): Buffer {
  const LiveNodes = live.map((node) => ({
    ...node,
    startCode: BigInt(node.startCode),
    requests: BigInt(node.requests),
    Region: node.regions.map((region) => ({
      name: region.name,
      ...figuresOf(region),
      readRequestsCount: BigInt(region.readRequests),
      writeRequestsCount: BigInt(region.writeRequests),
    })),
  }));
  return StorageClusterStatus.encode({ ...totals, requests: BigInt(totals.requests), DeadNodes: dead, LiveNodes });
}

export function statusDocument(cluster: ClusterStatus): Document {
  const status = statusOf(cluster);
  return {
    text: () => asText(status),
    xml: () => asXml(status),
    json: () => asJson(status),
    protobuf: () => asProtobuf(status),
  };
}
