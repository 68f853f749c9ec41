import type { Logger } from "../model/logger.ts";
import type { Background } from "./background/background.ts";
import type { DiskSpace } from "./disk-space.ts";
import type { Durability } from "./journal/group-commit.ts";
import type { Journal } from "./journal/journal.ts";
import type { OtherJournals } from "./journal/other-journals.ts";
import type { RegionFolders } from "./manifests/region-folders.ts";
import type { MemoryBudget } from "./memstore/memory-budget.ts";
import type { OpenFiles } from "./row-files/open-files.ts";

/** What the stores have written since they were set up. */
export interface WorkCounts {
  flushes: number;
  flushedBytes: number;
  failedFlushes: number;
  compactions: number;
  compactedBytes: number;
  failedCompactions: number;
}

/** What all the stores of one server share. */
export interface StoreContext {
  readonly folders: RegionFolders;
  /** The local folder with an index for each region. */
  readonly indexesPath: string;
  /** With no other process around, there is no earlier owner to fence off. */
  readonly isExclusive: boolean;
  readonly openFiles: OpenFiles;
  readonly budget: MemoryBudget;
  readonly disk: DiskSpace;
  readonly counts: WorkCounts;
  readonly journal: Journal;
  readonly otherJournals: OtherJournals;
  readonly background: Background;
  readonly durability: Durability;
  readonly logger: Logger;
  /** Throws if this server may no longer change its regions. */
  readonly checkOwnership: () => void;
  /** Told when the wall clock is found far behind the times that a store has given out. */
  readonly onClockBehind: (behindMs: number) => void;
}
