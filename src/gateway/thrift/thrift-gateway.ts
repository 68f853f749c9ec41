import { randomInt } from "node:crypto";
import type { Socket } from "node:net";
import type { Client } from "../../client/client.ts";
import { HBaseError } from "../../model/errors.ts";
import type { Logger } from "../../model/logger.ts";
import { FOREVER } from "../../model/schema.ts";
import { nextSlice } from "../../model/slices.ts";
import type { Gateway } from "../gateway.ts";
import type { CallStats } from "../monitor/call-stats.ts";
import { OpenScanners } from "../open-scanners.ts";
import { BYTES_PER_SLICE, Pace } from "../pace.ts";
import { together } from "../together.ts";
import { answer, encodeFault, METHODS } from "./dispatch.ts";
import { type Message, MessageReader } from "./message-reader.ts";
import type { Call, Context } from "./method.ts";
import { ApplicationFault } from "./structs.ts";
import { MessageType, ProtocolError } from "./wire.ts";

/** A client reads its refusal only when it has sent all of its message, so that is thrown away for a while. */
const LINGER_MS = 10_000;

interface ThriftOptions {
  readonly client: Client;
  readonly calls: CallStats;
  readonly logger: Logger;
}

/** The system may take bytes as fast as they come, so a long reply lets others in by itself. */
async function write(socket: Socket, chunk: Buffer): Promise<void> {
  if (chunk.length >= BYTES_PER_SLICE) await nextSlice();
  await new Promise<void>((resolve, reject) => socket.write(chunk, (error) => (error ? reject(error) : resolve())));
}

/** HBase's Thrift 1 interface. A connection's calls run one after the other, and it may stay idle for ever. */
export class ThriftGateway implements Gateway {
  private readonly sockets = new Set<Socket>();
  private readonly context: Context;

  constructor(private readonly options: ThriftOptions) {
    // An id from before a restart must not name the scanner of another client.
    this.context = { client: options.client, scanners: new OpenScanners(), lastScannerId: randomInt(FOREVER) };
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
    const pace = new Pace();
    for await (const chunk of socket) {
      if (pace.isDueAfter(0, chunk.length)) await nextSlice();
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
    const call: Call = {};
    // A client that has given up may ask again on another connection while this call is still under way.
    const lose = (): void => call.cursor?.lose();
    socket.once("close", lose);
    await together();
    const { chunks, close, error } = await answer(this.context, message, call);
    this.options.calls.record(METHODS.has(name) ? name : "unknown", performance.now() - started, error !== undefined);
    if (error !== undefined && !(error instanceof HBaseError)) {
      this.options.logger.error({ err: error, method: name }, "A Thrift call failed unexpectedly");
    }
    try {
      for await (const chunk of type === MessageType.Oneway ? [] : chunks) await write(socket, chunk);
    } catch (failure) {
      lose();
      throw failure;
    } finally {
      socket.off("close", lose);
      await close?.();
    }
  }
}
