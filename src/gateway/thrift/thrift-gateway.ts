import type { Socket } from "node:net";
import type { Client } from "../../client/client.ts";
import { HBaseError } from "../../model/errors.ts";
import type { Logger } from "../../model/logger.ts";
import type { Gateway } from "../gateway.ts";
import type { CallStats } from "../monitor/call-stats.ts";
import { OpenScanners } from "../open-scanners.ts";
import { answer, encodeFault, METHODS } from "./dispatch.ts";
import { type Message, MessageReader } from "./message-reader.ts";
import type { Context } from "./method.ts";
import { ApplicationFault } from "./structs.ts";
import { MessageType, ProtocolError } from "./wire.ts";

/** A client reads its refusal only when it has sent all of its message, so that is thrown away for a while. */
const LINGER_MS = 10_000;

interface ThriftOptions {
  readonly client: Client;
  readonly calls: CallStats;
  readonly logger: Logger;
}

/** HBase's Thrift 1 interface. A connection's calls run one after the other, and it may stay idle for ever. */
export class ThriftGateway implements Gateway {
  private readonly sockets = new Set<Socket>();
  private readonly context: Context;

  constructor(private readonly options: ThriftOptions) {
    this.context = { client: options.client, scanners: new OpenScanners(), lastScannerId: 0 };
  }

  serve(socket: Socket): void {
    this.sockets.add(socket);
    this.converse(socket)
      .catch((error) => this.options.logger.debug({ err: error }, "A Thrift connection broke"))
      .finally(() => this.sockets.delete(socket.destroy()));
  }

  async close(): Promise<void> {
    for (const socket of this.sockets) socket.destroy();
    this.context.scanners.closeAll();
  }

  private async converse(socket: Socket): Promise<void> {
    const reader = new MessageReader((name) => METHODS.get(name)?.parameters);
    for await (const chunk of socket) {
      if (socket.writableEnded) continue;
      try {
        for (const message of reader.read(chunk)) await this.reply(socket, message);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        this.options.logger.warn({ client: socket.remoteAddress }, `Closing a Thrift connection: ${error.message}`);
        if (reader.envelope === undefined) return;
        socket.end(encodeFault(reader.envelope, { type: ApplicationFault.ProtocolError, reason: error.message }));
        setTimeout(() => socket.destroy(), LINGER_MS).unref();
      }
    }
  }

  /** Resolves once the system has taken the reply, so a client that never reads holds only one. */
  private async reply(socket: Socket, message: Message): Promise<void> {
    const { name, type } = message.envelope;
    const started = performance.now();
    const { bytes, error } = await answer(this.context, message);
    this.options.calls.record(METHODS.has(name) ? name : "unknown", performance.now() - started, error !== undefined);
    if (error !== undefined && !(error instanceof HBaseError)) {
      this.options.logger.error({ err: error, method: name }, "A Thrift call failed unexpectedly");
    }
    if (type !== MessageType.Oneway) await new Promise((resolve) => socket.write(bytes, resolve));
  }
}
