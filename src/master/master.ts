import { ignore } from "../model/deferred.ts";
import { HBaseError } from "../model/errors.ts";
import type { MetaRow, MetaTable } from "../model/meta-table.ts";
import type { ServerName } from "../model/server-name.ts";
import { encodeClusterIdNode, encodeMetaNode, Znode } from "../protocol/znodes.ts";
import type { DataFolder } from "../storage/data-folder.ts";
import { Assigner, type AssignerOptions } from "./assigner.ts";
import { nameOf } from "./catalog.ts";
import { CatalogStore } from "./catalog-store.ts";
import { Chores } from "./chores.ts";
import type { MasterContext } from "./context.ts";
import { deadServers } from "./dead-servers.ts";
import { MetaView } from "./meta-view.ts";
import { checkInOffice, whileInOffice } from "./office.ts";
import { Operations } from "./operations.ts";
import { Procedures } from "./procedures.ts";
import { Roster } from "./roster.ts";
import { TableZnodes } from "./table-znodes.ts";

export interface MasterOptions extends AssignerOptions {
  readonly name: ServerName;
  readonly httpPort: number;
  readonly folder: DataFolder;
  /** The region server in the master's own process, if there is one. Clients see `hbase:meta` on it. */
  readonly ownServer?: ServerName | undefined;
  /** Asks this process to stop. */
  readonly stop: () => void;
}

/** The active master, for one term. */
export class Master implements MetaTable {
  readonly assigner: Assigner;
  readonly meta: MetaView;
  readonly operations: Operations;
  readonly procedures: Procedures;
  readonly chores: Chores;
  private readonly tableZnodes: TableZnodes;
  private unwatch: () => void = ignore;

  private constructor(
    readonly options: MasterOptions,
    readonly catalog: CatalogStore,
    inherited: readonly string[],
  ) {
    const { session, folder, logger } = options;
    this.assigner = new Assigner(catalog, inherited, options);
    this.meta = new MetaView(catalog, this.assigner, options.ownServer ?? options.name);
    this.procedures = new Procedures(catalog.term);
    this.tableZnodes = new TableZnodes(
      session,
      () => new Map(catalog.current.tables.map((table) => [nameOf(table), this.meta.stateOf(table)])),
    );
    const context: MasterContext = {
      catalog,
      assigner: this.assigner,
      dataFolder: folder,
      logger,
      checkLease: () => checkInOffice(session),
      publishStates: () => whileInOffice(session, this.tableZnodes.publish()),
    };
    this.operations = new Operations(context);
    this.chores = new Chores(context, this.operations, this.procedures);
  }

  /** The caller has won the election. */
  static async start(options: MasterOptions): Promise<Master> {
    const { session, folder, logger } = options;
    const roster = new Roster(session, folder.clusterId, logger);
    const catalog = await CatalogStore.takeOver(folder.regions, logger, () => checkInOffice(session));
    const master = new Master(options, catalog, await roster.list());
    try {
      await master.takeOffice(roster);
    } catch (error) {
      await master.close();
      throw error;
    }
    return master;
  }

  rows(): readonly MetaRow[] {
    if (!this.options.session.hasLease())
      throw new HBaseError("NotServingRegionException", "hbase:meta has moved to another master");
    return this.meta.rows();
  }

  async close(): Promise<void> {
    this.unwatch();
    await this.assigner.close();
    await this.chores.close();
    await this.catalog.close();
  }

  private async takeOffice(roster: Roster): Promise<void> {
    const { session, folder } = this.options;
    this.unwatch = session.watch(Znode.regionServers, () => {
      // A listing fails only with the connection, and the next connection calls this again.
      roster.list().then((live) => this.assigner.setServers(live), ignore);
      // This keeps the list short when no one asks for it.
      deadServers(session).catch(ignore);
    });
    this.catalog.onChange = () => {
      this.chores.noteChange();
      this.assigner.wake();
    };
    this.assigner.onReport = () => this.chores.review();
    await this.tableZnodes.publish();
    await session.put(Znode.clusterId, encodeClusterIdNode(folder.clusterId));
    await session.put(Znode.meta, encodeMetaNode(this.meta.server));
  }
}
