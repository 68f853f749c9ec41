import { readFileSync } from "node:fs";
import { LRUCache } from "lru-cache";

/** What macOS allows, and no other system is likely to allow less. */
const USUAL_DESCRIPTOR_LIMIT = 10_240;

function descriptorLimit(): number {
  try {
    return Number(
      /^Max open files\s+(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1] ?? USUAL_DESCRIPTOR_LIMIT,
    );
  } catch {
    return USUAL_DESCRIPTOR_LIMIT;
  }
}

const maxTables = Math.floor(descriptorLimit() / 2);

/**
 * How many tables each database keeps open between reads. If that would take half of the process's descriptors, the
 * one that listed its tables longest ago closes them. Slow, but not an error.
 */
export const keptTables = new LRUCache<{ forgetTables(): void }, number>({
  maxSize: maxTables,
  sizeCalculation: (count) => Math.min(Math.max(1, count), maxTables),
  // Afterwards, because a database that forgets its tables also takes itself off this list.
  disposeAfter: (_, database, reason) => reason === "evict" && database.forgetTables(),
});
