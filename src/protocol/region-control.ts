import { Packr } from "msgpackr";
import { badRequest, HBaseError } from "../model/errors.ts";
import { message, required } from "../model/protobuf.ts";
import type { Orders, RegionHost, SnapshotMark } from "../model/region-control.ts";
import { formatServerName, type ServerName } from "../model/server-name.ts";
import type { TlsOptions } from "./listener.ts";
import { RpcConnection } from "./rpc-connection.ts";
import type { RpcServer } from "./server/rpc-server.ts";
import { service } from "./service.ts";

// A RegionHost across the network: our own service on HBase's RPC, with its arguments in MessagePack.

const Packed = message("Packed", { value: required(1, "bytes") });
const Addressed = message("Addressed", { server: required(1, "string"), value: required(2, "bytes") });

const ControlService = service("MinkeControlService", {
  sync: [Addressed, Packed],
  flush: [Addressed, Packed],
  splitPoint: [Addressed, Packed],
  snapshot: [Addressed, Packed],
});

const packr = new Packr({ useRecords: false, copyBuffers: true });
/** A server answers orders at once, and carries them out after. */
const SYNC_TIMEOUT_MS = 1500;
const WORK_TIMEOUT_MS = 300_000;

export function serveRegionHost(rpc: RpcServer, name: ServerName, host: RegionHost, checkLease: () => void): void {
  const handler =
    <Args extends unknown[]>(call: (...args: Args) => Promise<unknown>) =>
    async ({ server, value }: { server: string; value: Buffer }): Promise<{ value: Buffer }> => {
      // An address can outlive its server, and orders for that one must not reach its successor.
      if (server !== formatServerName(name)) throw new HBaseError("RegionServerStoppedException", `${server} is gone`);
      const args: unknown = packr.unpack(value);
      if (!Array.isArray(args)) throw badRequest("malformed control call");
      return { value: packr.pack(await call(...(args as Args))) };
    };
  const handlers = {
    sync: handler((orders: Orders) => {
      const stores = orders.open.flatMap((region) => [region, ...(region.origins ?? [])]);
      checkFolderNames(stores);
      if (!/^\d+-\d+$/.test(orders.epoch)) throw badRequest("malformed control call: the epoch has an illegal name");
      return host.sync(orders);
    }),
    flush: handler((region: string) => host.flush(region)),
    splitPoint: handler((region: string) => host.splitPoint(region)),
    snapshot: handler((region: string, part: string, mark: SnapshotMark) => {
      checkFolderNames([{ name: part }]);
      return host.snapshot(region, part, mark);
    }),
  };
  rpc.register(ControlService, handlers, checkLease);
}

/** These become parts of paths, and any client of the RPC port can send them. */
function checkFolderNames(stores: readonly { name: string }[]): void {
  if (stores.every(({ name }) => /^[0-9a-f]{32}$/.test(name))) return;
  throw badRequest("malformed control call: a store has an illegal name");
}

export interface ConnectedHost extends RegionHost {
  close(): Promise<void>;
}

export function connectToHost(name: ServerName, tls: TlsOptions | undefined): ConnectedHost {
  let connection: RpcConnection | undefined;
  let isClosed = false;
  const remote =
    (method: keyof RegionHost, timeoutMs: number) =>
    async <T>(...args: unknown[]): Promise<T> => {
      if (isClosed) throw new HBaseError("RegionServerStoppedException", `${formatServerName(name)} is gone`);
      if (!connection || connection.closed) connection = new RpcConnection(name, ControlService.sync.service, tls);
      const request = { server: formatServerName(name), value: packr.pack(args) };
      return packr.unpack((await connection.call(ControlService[method], request, { timeoutMs })).response.value);
    };
  return {
    sync: remote("sync", SYNC_TIMEOUT_MS),
    flush: remote("flush", WORK_TIMEOUT_MS),
    splitPoint: remote("splitPoint", WORK_TIMEOUT_MS),
    snapshot: remote("snapshot", WORK_TIMEOUT_MS),
    close: async () => {
      isClosed = true;
      await connection?.close();
    },
  };
}
