import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { ByteQueue } from "../../src/model/byte-queue.ts";
import { ignore } from "../../src/model/deferred.ts";
import { Reader, Writer } from "../../src/model/protobuf.ts";
import { KEY_VALUE_CODEC, PREAMBLE } from "../../src/protocol/framing.ts";
import { ConnectionHeader, RequestHeader, ResponseHeader } from "../../src/protocol/messages/rpc.ts";

// RPC by hand, for what a well-behaved client never sends.

export function framed(...parts: Buffer[]) {
  const frame = Buffer.concat([Buffer.alloc(4), ...parts]);
  frame.writeUInt32BE(frame.length - 4);
  return frame;
}

export const greeting = (serviceName = "ClientService", more = {}) =>
  Buffer.concat([
    PREAMBLE,
    framed(ConnectionHeader.encode({ serviceName, cellBlockCodecClass: KEY_VALUE_CODEC, ...more })),
  ]);

export function requestFrame(callId, method, request, cellBlock = Buffer.alloc(0), timeout = undefined) {
  const writer = new Writer();
  const cellBlockMeta = cellBlock.length > 0 ? { length: cellBlock.length } : undefined;
  RequestHeader.writeDelimited({ callId, methodName: method.name, requestParam: true, cellBlockMeta, timeout }, writer);
  method.request.writeDelimited(request, writer);
  return framed(writer.finish(), cellBlock);
}

export const specifierOf = (region) => ({ type: 2, value: Buffer.from(region.encodedName) });

/** A socket that reads only when `reply` is called. That resolves to undefined once the server has hung up. */
export async function rawSocket(port: number, first: Buffer = greeting()) {
  const socket = connect(port, "127.0.0.1").on("error", ignore);
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  socket.write(first);
  const input = new ByteQueue();
  let chunks: AsyncIterator<Buffer>;
  async function reply(method?) {
    chunks ??= socket[Symbol.asyncIterator]();
    while (input.length < 4 + (input.peekLength() ?? Infinity)) {
      const { value } = await chunks.next().catch(() => ({ value: undefined }));
      if (!value) return undefined;
      input.push(value);
    }
    const frame = input.take(4 + input.peekLength(), 4);
    const reader = new Reader(frame);
    const { callId, exception } = ResponseHeader.readDelimited(reader);
    const response = exception ? undefined : method?.response.readDelimited(reader);
    return { callId, error: exception?.stackTrace, response, cellBlock: frame.subarray(reader.pos) };
  }
  return { socket, reply };
}
