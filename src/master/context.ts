import type { Logger } from "../model/logger.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import type { Assigner } from "./assigner.ts";
import type { CatalogStore } from "./catalog-store.ts";

/** What the active master's operations and chores work with. */
export interface MasterContext {
  readonly catalog: CatalogStore;
  readonly assigner: Assigner;
  readonly dataFolder: DataFolder;
  readonly logger: Logger;
  readonly checkLease: () => void;
  /** Brings the tables' states in ZooKeeper up to date. */
  readonly publishStates: () => Promise<void>;
}
