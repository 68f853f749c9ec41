import { badRequest, HBaseError } from "../../model/errors.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { parseTableName } from "../../model/table-name.ts";
import { type Snapshot, SnapshotType } from "../../protocol/messages/master.ts";
import { findTable, isRecorded } from "../catalog.ts";
import { MIN_REGION_BYTES } from "../schema-rules.ts";
import { checkSnapshotName, deleteSnapshot, restoreSnapshot, snapshotNamed } from "../snapshot-changes.ts";
import { type ActiveMaster, type MasterHandlers, runProcedure } from "./procedure-call.ts";

const SNAPSHOT_TIMEOUT_MS = 300_000n;
/** HBase's snapshot format, which its clients expect to be told. */
const SNAPSHOT_VERSION = 2;
/** As in HBase, one that is longer means no limit. */
const MAX_TTL_SECONDS = 2n ** 63n / 1000n;

function tableOf({ name, table }: Decoded<typeof Snapshot>): string {
  if (table === undefined) throw badRequest(`snapshot '${name}' names no table`);
  return parseTableName(table);
}

const restoreName = ({ name, table }: Decoded<typeof Snapshot>): string => `restore ${name} ${table}`;

export function snapshotHandlers(active: ActiveMaster): MasterHandlers {
  return {
    Snapshot: async (request) => {
      const master = active();
      const { name, type = SnapshotType.Flush, owner, ttl = 0n, maxFileSize = 0n } = request.snapshot;
      const table = tableOf(request.snapshot);
      if (maxFileSize > 0n && maxFileSize < MIN_REGION_BYTES)
        throw badRequest(`MAX_FILESIZE of snapshot '${name}' must be at least ${MIN_REGION_BYTES}, not ${maxFileSize}`);
      const { procId } = await runProcedure(master, request, { kind: "Snapshot", table }, async (nonce) => {
        const catalog = master.catalog.current;
        const record = findTable(catalog, table);
        if (!isRecorded(catalog, nonce)) {
          if (!record)
            throw new HBaseError("SnapshotCreationException", `Table '${table}' doesn't exist, can't take snapshot.`);
          // Before it waits for its turn, or a client that polls by name would take the older snapshot for its own.
          checkSnapshotName(catalog, name);
        }
        await master.operations.snapshot(table, name, nonce, {
          type: record?.isEnabled ? type || SnapshotType.Flush : SnapshotType.Disabled,
          owner,
          maxFileSize: maxFileSize > 0n ? Number(maxFileSize) : undefined,
          ttlSeconds: ttl > 0n && ttl < MAX_TTL_SECONDS ? Number(ttl) : undefined,
        });
      });
      return { expectedTimeout: SNAPSHOT_TIMEOUT_MS, procId };
    },
    IsSnapshotDone: ({ snapshot: { name } }) => {
      const { catalog, operations } = active();
      if (catalog.current.snapshots.some((snapshot) => snapshot.name === name)) return { done: true };
      if ([...operations.drafts].some((draft) => draft.name === name)) return { done: false };
      throw new HBaseError("UnknownSnapshotException", `Snapshot '${name}' is neither being taken nor complete`);
    },
    GetCompletedSnapshots: () => ({
      snapshots: active().catalog.current.snapshots.map(({ name, layout, createdAtMs, description }) => ({
        name,
        table: layout.schema.name,
        creationTime: BigInt(createdAtMs),
        type: description?.type ?? SnapshotType.Flush,
        owner: description?.owner,
        maxFileSize: BigInt(description?.maxFileSize ?? 0),
        ttl: BigInt(description?.ttlSeconds ?? 0),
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
      return runProcedure(
        master,
        request,
        { kind: "RestoreSnapshot", table, name: restoreName(request.snapshot) },
        (nonce) =>
          master.operations.changeTable(table, (catalog) => restoreSnapshot(catalog, name, table, Date.now()), nonce),
      );
    },
    IsRestoreSnapshotDone: ({ snapshot }) => {
      const done = active().procedures.isDone(restoreName(snapshot));
      if (done !== undefined) return { done };
      throw new HBaseError(
        "UnknownSnapshotException",
        `This master knows of no restore of snapshot '${snapshot.name}'. Check whether one took effect`,
      );
    },
  };
}
