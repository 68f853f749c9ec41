import type { ConnectionOptions } from "node:tls";
import { HBaseError, hasCode, SetupError } from "../model/errors.ts";
import type { Encodable } from "../model/protobuf.ts";
import { type Address, formatAddress } from "../model/server-name.ts";
import type { RpcOptions } from "./request-frames.ts";
import { type Reply, RpcConnection } from "./rpc-connection.ts";
import type { Method } from "./service.ts";

/** A server that hangs up on this many connections, and has never answered, will not answer the next either. */
const MAX_HANG_UPS = 5;

interface Peer {
  readonly connection: RpcConnection;
  /** On this connection or an earlier one. */
  everAnswered: boolean;
  /** Whether the server closed this connection, never having answered; and how many in a row before it. */
  hungUp: boolean;
  readonly earlierHangUps: number;
}

/** One connection for each server and service, opened at first use and again after a failure. */
export class RpcPool {
  private readonly peers = new Map<string, Peer>();
  private closed = false;

  /** With `via`, every call goes to that address instead of its own. */
  constructor(
    private readonly tls?: ConnectionOptions,
    private readonly via?: Address,
  ) {}

  async call<M extends Method>(
    address: Address,
    method: M,
    request: Encodable<M["request"]>,
    options: RpcOptions,
  ): Promise<Reply<M>> {
    if (this.closed) throw new HBaseError("StoppedRpcClientException", "The client is closed.");
    const peer = this.peer(this.via ?? address, method.service);
    const { connection } = peer;
    try {
      return await connection.call(method, request, options);
    } catch (cause) {
      peer.everAnswered ||= connection.answered;
      peer.hungUp = !peer.everAnswered && hasCode(cause, "ConnectionClosedException");
      if (!peer.hungUp || peer.earlierHangUps < MAX_HANG_UPS) throw cause;
      const advice = this.tls ? "check that it serves TLS and trusts this certificate" : "it may need TLS";
      throw new SetupError(`The server at ${formatAddress(address)} hangs up without answering; ${advice}.`, { cause });
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.peers.values()].map(({ connection }) => connection.close()));
    this.peers.clear();
  }

  private peer(address: Address, service: string): Peer {
    const key = `${address.host} ${address.port} ${service}`;
    const known = this.peers.get(key);
    if (known && !known.connection.closed) return known;
    const peer = {
      connection: new RpcConnection(address, service, this.tls),
      everAnswered: known !== undefined && (known.everAnswered || known.connection.answered),
      hungUp: false,
      earlierHangUps: known?.hungUp ? known.earlierHangUps + 1 : 0,
    };
    this.peers.set(key, peer);
    return peer;
  }
}
