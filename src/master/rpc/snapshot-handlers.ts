import { badRequest, HBaseError, unsupported } from "../../model/errors.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { parseTableName } from "../../model/table-name.ts";
import { type Snapshot, SnapshotType } from "../../protocol/messages/master.ts";
import { findTable } from "../catalog.ts";
import { deleteSnapshot, restoreSnapshot, snapshotNamed } from "../snapshot-changes.ts";
import { type ActiveMaster, type MasterHandlers, runProcedure } from "./procedure-call.ts";

const SNAPSHOT_TIMEOUT_MS = 300_000n;
/** HBase's snapshot format, which its clients expect to be told. */
const SNAPSHOT_VERSION = 2;

function tableOf({ name, table }: Decoded<typeof Snapshot>): string {
  if (table === undefined) throw badRequest(`snapshot '${name}' names no table`);
  return parseTableName(table);
}

/** Most clients poll these operations by name and not by id, so each call answers only when its work is done. */
export function snapshotHandlers(active: ActiveMaster): MasterHandlers {
  return {
    Snapshot: async (request) => {
      const master = active();
      const { name, ttl = 0n } = request.snapshot;
      const table = tableOf(request.snapshot);
      if (ttl > 0n) throw unsupported("a snapshot's TTL");
      if (!findTable(master.catalog.current, table)) {
        throw new HBaseError("SnapshotCreationException", `Table '${table}' doesn't exist, can't take snapshot.`);
      }
      const { procId } = await runProcedure(master, request, (nonce) => master.operations.snapshot(table, name, nonce));
      return { expectedTimeout: SNAPSHOT_TIMEOUT_MS, procId };
    },
    IsSnapshotDone: ({ snapshot: { name } }) => {
      const { catalog, operations } = active();
      if (catalog.current.snapshots.some((snapshot) => snapshot.name === name)) return { done: true };
      if ([...operations.drafts].some((draft) => draft.name === name)) return { done: false };
      throw new HBaseError("UnknownSnapshotException", `Snapshot '${name}' is neither being taken nor complete`);
    },
    GetCompletedSnapshots: () => ({
      snapshots: active().catalog.current.snapshots.map(({ name, layout, createdAtMs }) => ({
        name,
        table: layout.schema.name,
        creationTime: BigInt(createdAtMs),
        type: SnapshotType.Flush,
        version: SNAPSHOT_VERSION,
      })),
    }),
    DeleteSnapshot: async ({ snapshot }) => {
      await active().catalog.update((catalog) => deleteSnapshot(catalog, snapshot.name));
      return {};
    },
    RestoreSnapshot: (request) => {
      const master = active();
      const { name, table: given } = request.snapshot;
      const table =
        given === undefined
          ? snapshotNamed(master.catalog.current, name).layout.schema.name
          : tableOf(request.snapshot);
      return runProcedure(master, request, (nonce) =>
        master.operations.changeTable(table, (catalog) => restoreSnapshot(catalog, name, table, Date.now()), nonce),
      );
    },
    // A restore is one change of the catalog, which is made before RestoreSnapshot answers.
    IsRestoreSnapshotDone: () => ({ done: true }),
  };
}
