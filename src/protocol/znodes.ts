import { badRequest } from "../model/errors.ts";
import { message, optional, required } from "../model/protobuf.ts";
import { TABLE_STATES, type TableState } from "../model/schema.ts";
import type { ServerName } from "../model/server-name.ts";
import * as pb from "./messages/common.ts";
import { decodeServerName, encodeServerName } from "./schema-codec.ts";

// What clients read in ZooKeeper to find a cluster.
//
//   znode := 0xFF writerLength:i32 writer "PBUF" message

/** Paths below the parent. */
export const Znode = {
  clusterId: "hbaseid",
  master: "master",
  backupMasters: "backup-masters",
  meta: "meta-region-server",
  regionServers: "rs",
  tables: "table",
  /** Minke's own. Every region server that has joined, until it is cleared or another has its address. */
  seenServers: "seen-rs",
  /** Minke's own. Its data changes with each shutdown of the cluster. */
  shutdown: "shutdown",
} as const;

const MAGIC = Buffer.from("PBUF");
const WRITER = Buffer.from("minke");
const META_OPEN = 3;

/** In `master` the third field is the HTTP port; in `meta-region-server` it is the region's state. */
const ServerNode = message("ServerNode", {
  server: required(1, pb.ServerName),
  rpcVersion: optional(2, "uint32"),
  detail: optional(3, "uint32"),
  /** Our own, which HBase's clients pass over. Unlike `hbaseid`, it cannot be left over from an earlier cluster. */
  clusterId: optional(100, "string"),
});

/** Marks a message as protobuf, as znodes and `info:regioninfo` in `hbase:meta` do. */
export const withMagic = (body: Buffer): Buffer => Buffer.concat([MAGIC, body]);

export function withoutMagic(data: Buffer): Buffer {
  if (!data.subarray(0, MAGIC.length).equals(MAGIC)) throw badRequest("a value that should start with PBUF does not");
  return data.subarray(MAGIC.length);
}

const wrap = (body: Buffer): Buffer =>
  Buffer.concat([Buffer.of(0xff, 0, 0, 0, WRITER.length), WRITER, withMagic(body)]);

const unwrap = (data: Buffer): Buffer =>
  withoutMagic(data[0] === 0xff && data.length >= 5 ? data.subarray(5 + data.readUInt32BE(1)) : data);

export const encodeClusterIdNode = (clusterId: string): Buffer => wrap(pb.ClusterId.encode({ clusterId }));
export const decodeClusterIdNode = (data: Buffer): string => pb.ClusterId.decode(unwrap(data)).clusterId;

export const encodeMasterNode = (server: ServerName, httpPort: number, clusterId: string): Buffer =>
  wrap(ServerNode.encode({ server: encodeServerName(server), rpcVersion: 0, detail: httpPort, clusterId }));
export const decodeMasterNode = (data: Buffer): ServerName => decodeServerName(ServerNode.decode(unwrap(data)).server);
/** Undefined if the master is Apache HBase's. */
export const clusterIdOfMasterNode = (data: Buffer): string | undefined => ServerNode.decode(unwrap(data)).clusterId;

export const encodeMetaNode = (server: ServerName): Buffer =>
  wrap(ServerNode.encode({ server: encodeServerName(server), rpcVersion: 0, detail: META_OPEN }));

/** Undefined while `hbase:meta` is on its way to a server. */
export function decodeMetaNode(data: Buffer): ServerName | undefined {
  const { server, detail = META_OPEN } = ServerNode.decode(unwrap(data));
  return detail === META_OPEN ? decodeServerName(server) : undefined;
}

export const encodeTableNode = (state: TableState): Buffer =>
  wrap(pb.TableState.encode({ state: TABLE_STATES.indexOf(state) }));
