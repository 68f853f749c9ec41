import type { Logger } from "../model/logger.ts";
import { Background } from "./background/background.ts";
import { Pace } from "./background/pace.ts";
import type { DataFolder } from "./data-folder.ts";
import { DiskSpace } from "./disk-space.ts";
import type { Durability } from "./journal/group-commit.ts";
import { Journal } from "./journal/journal.ts";
import { OtherJournals } from "./journal/other-journals.ts";
import type { MemoryBudget } from "./memstore/memory-budget.ts";
import { IndexCache } from "./row-files/index-cache.ts";
import { OpenFiles } from "./row-files/open-files.ts";
import { ReadTimer } from "./row-files/read-timer.ts";
import type { StoreContext } from "./store-context.ts";

/** As shares of the memstores' memory. */
const INDEX_CACHE_SHARE = 1 / 3;
const JOURNAL_SHARE = 3 / 2;
/** Bounds what must be read after a crash, however much memory there is. */
const MAX_JOURNAL_BYTES = 1024 * 1024 * 1024;
const CLOCK_WARNING_MS = 60_000;

export interface StorageOptions {
  readonly budget: MemoryBudget;
  readonly durability: Durability;
  readonly logger: Logger;
  readonly checkOwnership: () => void;
}

export interface Storage extends StoreContext {
  /** After every store has been closed. */
  close(): Promise<void>;
}

/** What a server needs to open stores, for the length of one lease. It touches no file until a store does. */
export function openStorage(
  { regions, indexesPath, isExclusive }: Pick<DataFolder, "regions" | "indexesPath" | "isExclusive">,
  options: StorageOptions,
): Storage {
  const { files } = regions;
  const { budget } = options;
  const logger = whileOwner(options);
  const disk: DiskSpace = new DiskSpace(files, budget, logger, () => journal.shorten());
  const journal = new Journal(files, Math.min(budget.limitBytes * JOURNAL_SHARE, MAX_JOURNAL_BYTES), logger, disk);
  const background = new Background(files.location, new Pace(() => journal.end));
  const openFiles = new OpenFiles({
    files,
    cache: new IndexCache(budget.limitBytes * INDEX_CACHE_SHARE),
    timer: new ReadTimer(),
    onDamage: (error) => logger.error({ cause: error.message }, "found damage"),
  });
  let warnsFromMs = 0;
  return {
    ...options,
    logger,
    folders: regions,
    indexesPath,
    isExclusive,
    openFiles,
    disk,
    counts: { flushes: 0, flushedBytes: 0, failedFlushes: 0, compactions: 0, compactedBytes: 0, failedCompactions: 0 },
    journal,
    otherJournals: new OtherJournals(files),
    background,
    onClockBehind(behindMs) {
      if (performance.now() < warnsFromMs) return;
      warnsFromMs = performance.now() + CLOCK_WARNING_MS;
      logger.warn({ behindMs }, "the clock is behind times that cells already have; new cells go on from those");
    },
    async close() {
      await Promise.all([journal.close(), background.close(), openFiles.settle()]);
    },
  };
}

/** A server that wakes without its lease may find that the next owner has removed its files, which is no damage. */
function whileOwner({ logger, checkOwnership }: StorageOptions): Logger {
  const at =
    (level: keyof Logger): Logger["info"] =>
    (details, message) => {
      try {
        checkOwnership();
      } catch {
        return logger.debug(details, message);
      }
      logger[level](details, message);
    };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
