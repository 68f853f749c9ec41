import { CallStats } from "../gateway/monitor/call-stats.ts";
import type { Reading } from "../gateway/monitor/metrics.ts";
import { problemsOf } from "../master/problems.ts";
import { type Problem, problemsIn } from "../model/problem.ts";
import { formatAddress } from "../model/server-name.ts";
import type { Storage } from "../storage/storage.ts";
import type { WorkCounts } from "../storage/store-context.ts";
import type { Backend } from "./gateway-ports.ts";
import type { ServerNode } from "./server-node.ts";

const reading = (name: string, help: string, read: Reading["read"]): Reading => ({ name: `minke_${name}`, help, read });

/** A region server's own, and on the active master those of the whole cluster. */
function problemsAt({ membership, regions: { server }, address }: ServerNode): Problem[] {
  if (membership?.master) return problemsOf(membership.master);
  return server ? problemsIn(formatAddress(address), server.report(), (name) => server.slots.get(name)?.info) : [];
}

function problemReadings(node: ServerNode): Reading[] {
  const count = (matches: (problem: Problem) => boolean): number => problemsAt(node).filter(matches).length;
  return [
    reading("problems", "All that keeps /health from answering 200, but for a lost lease.", () => count(() => true)),
    reading("damaged_regions", "Regions that have a damaged file or cannot be opened.", () =>
      count(({ region }) => region !== undefined),
    ),
    reading("disk_full", "1 if a disk is full.", () => Number(count(({ kind }) => kind === "full-disk") > 0)),
  ];
}

/** Only a region server has these. */
function storageReadings({ regions }: ServerNode): Reading[] {
  const of = (read: (storage: Storage) => number) => (): number | undefined => {
    const value = regions.server && read(regions.server.storage);
    return Number.isFinite(value) ? value : undefined;
  };
  const counted = (name: keyof WorkCounts): Reading["read"] => of(({ counts }) => counts[name]);
  const summed = (name: "rowFiles" | "storedBytes") => (): number | undefined =>
    regions.server?.report().regions.reduce((sum, region) => sum + region[name], 0);
  return [
    reading(
      "disk_free_bytes",
      "Room on the data folder's disk.",
      of(({ disk }) => disk.freeBytes),
    ),
    reading("row_files", "The row files of this server's regions.", summed("rowFiles")),
    reading("row_file_bytes", "The size of this server's regions in their row files.", summed("storedBytes")),
    reading(
      "index_cache_bytes",
      "Block indexes and filters in memory.",
      of(({ openFiles }) => openFiles.context.cache.usedBytes),
    ),
    reading("flushes_total", "Memstores that were written to row files.", counted("flushes")),
    reading("flushed_bytes_total", "What flushes have written.", counted("flushedBytes")),
    reading("flush_failures_total", "Flushes that failed.", counted("failedFlushes")),
    reading("compactions_total", "Compactions that were finished.", counted("compactions")),
    reading("compacted_bytes_total", "What compactions have written.", counted("compactedBytes")),
    reading("compaction_failures_total", "Compactions that failed.", counted("failedCompactions")),
  ];
}

/** Starts to count a node's calls, and gives what its `/metrics` and `/health` report. */
export function monitorNode(node: ServerNode): Pick<Backend, "calls" | "readings" | "checkHealth" | "problems"> {
  const { logger, slowCallMs } = node.options.settings;
  const calls = new CallStats("rpc", logger, slowCallMs);
  node.rpc.onCall = calls.record;
  return {
    calls,
    readings: [
      reading("active_master", "1 if this server is the active master.", () => (node.membership?.master ? 1 : 0)),
      reading("regions", "The regions that this server holds.", () => node.regions.server?.slots.size ?? 0),
      reading("memstore_bytes", "Written data that is not flushed yet.", () => node.budget.usedBytes),
      reading("open_scanners", "Scanners that hold a lease.", () => node.scanners.size),
      reading("rpc_connections", "Open connections to the RPC port.", () => node.rpc.connections.size),
      ...problemReadings(node),
      ...storageReadings(node),
    ],
    problems: () => problemsAt(node),
    checkHealth() {
      if (!node.membership?.session.hasLease()) throw new Error("This server has no ZooKeeper lease.");
    },
  };
}
