import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Folder } from "../../src/files/folder.ts";
import { SILENT } from "../../src/model/logger.ts";
import { rowKey } from "../../src/storage/keys.ts";
import { RegionFolders } from "../../src/storage/manifests/region-folders.ts";
import { MemoryBudget } from "../../src/storage/memstore/memory-budget.ts";
import { openStore } from "../../src/storage/open-store.ts";
import { bodyOf, bytesRecord } from "../../src/storage/record.ts";
import { openStorage } from "../../src/storage/storage.ts";
import { scratchFolder } from "../support/scratch.ts";

// Stores without a server around them. Their records are plain bytes under the keys of one family's rows.

export const rowAt = (number: number) => String(number).padStart(5, "0");
export const keyAt = (number: number) => rowKey(0, rowAt(number));
export const textOf = (record) => record && bodyOf(record).toString("latin1", 0, 8).trim();
export const nameOf = (number: number) => String(number).padStart(32, "0");

export const layoutOf = (attributes = {}) => ({
  schema: { name: "t", families: [{ name: "f", attributes, configuration: {} }], attributes: {}, configuration: {} },
  familyIds: [0],
  nextFamilyId: 1,
  version: 1,
});

export const rangeOf = (from?: number, to?: number) => ({
  startKey: Buffer.from(from === undefined ? "" : rowAt(from)),
  endKey: Buffer.from(to === undefined ? "" : rowAt(to)),
});

/** One server's storage on a folder. `crash` leaves the files as a killed process does. */
export function startStorage({ data = scratchFolder(), budget = new MemoryBudget(2 ** 30), ...options } = {}) {
  const lease = { isHeld: true };
  const folder = {
    regions: new RegionFolders(new Folder(data)),
    indexesPath: join(data, "indexes"),
    isExclusive: options.isExclusive ?? true,
  };
  const storage = openStorage(folder, {
    budget,
    durability: "write",
    logger: SILENT,
    checkOwnership() {
      if (!lease.isHeld) throw new Error("the lease has ended");
    },
    ...options,
  });
  const stores = [];
  let stopped: Promise<void>;
  const stop = (flushes) => {
    stopped ??= Promise.all(stores.map((store) => store.close(flushes))).then(() => storage.close());
    return stopped;
  };
  onTestFinished(() => stop(false));
  return {
    data,
    budget,
    storage,
    lease,
    stop: () => stop(true),
    crash: () => stop(false),
    async open(number = 1, { range = rangeOf(), layout = layoutOf(), origins = [] } = {}) {
      const info = { table: "t", id: number, ...range };
      const order = { name: nameOf(number), info, layout, origins, freeSinceMs: performance.now() };
      const { store } = await openStore(storage, order);
      stores.push(store);
      return store;
    },
  };
}

/** One edit. A text of undefined deletes its key. */
export async function write(store, texts: Iterable<[key: string, text: string | undefined, bytes?: number]>) {
  await store.admit();
  const edit = store.edit();
  for (const [key, text, bytes = 8] of texts) {
    edit.get(key);
    if (text === undefined) edit.delete(key);
    else edit.put(key, bytesRecord(key, Buffer.from(text.padEnd(bytes))));
  }
  store.commit(edit);
  await store.committed;
}

export const rows = (from: number, to: number, text: string, bytes?: number, step = 1) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => [keyAt(from + index * step), text, bytes]);

/** Each row's text, or "error". */
export const textsIn = (store, from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => {
    try {
      return textOf(store.get(keyAt(from + index)));
    } catch {
      return "error";
    }
  });
