import fc from "fast-check";
import { expect, test } from "vitest";
import { BINARY } from "../../src/gateway/thrift/binary-protocol.ts";
import { COMPACT } from "../../src/gateway/thrift/compact-protocol.ts";
import { binary, bool, byte, i32, i64, list, longList, map, struct } from "../../src/gateway/thrift/declarations.ts";
import { MessageReader } from "../../src/gateway/thrift/message-reader.ts";
import { encodeMessage } from "../../src/gateway/thrift/message-writer.ts";
import { ProtocolError } from "../../src/gateway/thrift/wire.ts";

const Inner = struct({ flag: bool, small: byte, text: binary });
const Body = struct(
  { text: binary, number: i32, long: i64, flags: list(bool), pairs: map(binary, Inner), many: longList(Inner) },
  [1, 2, 40, 3, 300, 4],
);

const bytes = fc.uint8Array({ maxLength: 300 }).map((array) => Buffer.from(array));
const plain = { requiredKeys: [], noNullPrototype: true };
const inner = fc.record({ flag: fc.boolean(), small: fc.integer({ min: -128, max: 127 }), text: bytes }, plain);
const message = fc.record({
  envelope: fc.record({
    name: fc.constantFrom("get", "scannerOpenWithScan"),
    type: fc.constant(1),
    sequence: fc.integer(),
    protocol: fc.constantFrom(BINARY, COMPACT),
    framed: fc.boolean(),
  }),
  body: fc.record(
    {
      text: bytes,
      number: fc.integer(),
      long: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      flags: fc.array(fc.boolean(), { maxLength: 40, size: "max" }),
      pairs: fc.array(fc.tuple(bytes, inner)),
      many: fc.array(inner),
    },
    plain,
  ),
  wellTyped: fc.constant(true),
});
const encode = ({ envelope, body }) => encodeMessage(envelope, Body, body);

function readAll(stream, chunkBytes = stream.length) {
  const reader = new MessageReader(() => Body);
  const messages = [];
  for (let at = 0; at < stream.length; at += chunkBytes)
    messages.push(...reader.read(stream.subarray(at, at + chunkBytes)));
  for (const { body, wellTyped } of messages) {
    if (wellTyped && body.many) body.many = [...body.many].filter(Boolean);
  }
  return messages;
}

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const BINARY_GET = "80010001 00000003 676574 00000007";
const COMPACT_GET = "8221 07 03 676574";

test("messages of all four kinds are read back from one stream, however it is cut", () => {
  const property = fc.property(
    fc.array(message, { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 1, max: 200 }),
    (sent, chunkBytes) => {
      expect(readAll(Buffer.concat(sent.map(encode)), chunkBytes)).toEqual(sent);
    },
  );
  fc.assert(property, { seed: 9, numRuns: 300 });
});

test.each([100, 30_000])("a long list of %i structs can be gone through twice", (length) => {
  const many = Array.from({ length }, (_, index) => ({ text: Buffer.from(String(index)) }));
  const stream = encode({ envelope: { name: "get", type: 1, sequence: 1, protocol: COMPACT }, body: { many } });
  const reader = new MessageReader(() => Body);
  const [{ body }] = [stream.subarray(0, 301), stream.subarray(301)].flatMap((chunk) => [...reader.read(chunk)]);
  const texts = (list) => [...list].flatMap((each) => each?.text.toString() ?? []).join();
  expect([texts(body.many), texts(body.many)]).toEqual([texts(many), texts(many)]);
  // Only one that is decoded again has pauses among its elements.
  expect([...body.many].includes(undefined)).toBe(length > 100);
});

test.each([
  ["unframed", "00000003 676574 01 00000007 08 0002 00000005 00", false],
  ["framed", "00000014 00000003 676574 01 00000007 08 0002 00000005 00", true],
])("reads the header of old binary clients, %s", (_, stream, framed) => {
  expect(readAll(hex(stream))).toMatchObject([{ envelope: { name: "get", sequence: 7, framed }, body: { number: 5 } }]);
});

test("passes over unknown fields of any type, and notes a known one of the wrong type", () => {
  const unknown = "04 0009 3ff0000000000000  06 000a 0001  0e 000b 08 00000001 00000001";
  expect(readAll(hex(`${BINARY_GET} ${unknown} 08 0002 00000005 00`))).toMatchObject([
    { body: { number: 5 }, wellTyped: true },
  ]);
  const [mistyped] = readAll(hex(`${BINARY_GET} 08 0001 00000005 00`));
  expect([mistyped.body, mistyped.wellTyped]).toEqual([{}, false]);
});

test.each([
  ["a long string", `${BINARY_GET} 0b 0001 7fffffff`, /at most 134217728 bytes/],
  ["a long compact string", `${COMPACT_GET} 18 ffffffff07`, /at most 134217728 bytes/],
  ["a long frame", `7fffffff ${BINARY_GET}`, /at most 134217728 bytes/],
  ["a long list", `${BINARY_GET} 0f 0003 02 01000000`, /at most 5000000 values/],
  ["a negative length", `${BINARY_GET} 0b 0001 ffffffff`, /negative/],
  ["a message longer than its frame", `00000018 ${BINARY_GET} 0b 0001 00000100`, /longer than its frame/],
  ["deep nesting", `${COMPACT_GET} ${"9c".repeat(40)}`, /at most 32 deep/],
  ["an endless varint", `${COMPACT_GET} 25 ffffffffffff`, /longer than 32 bits/],
  ["an HTTP request", Buffer.from("POST / HTTP/1.1\r\n").toString("hex"), /not a Thrift message/],
])("refuses %s before its bytes arrive", (_, stream, reason) => {
  expect(() => readAll(hex(stream))).toThrow(reason);
});

test("damaged and random bytes give messages or a protocol error, and nothing else", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const damaged = fc.tuple(message, damage).map(([sent, edits]) => {
    const stream = encode(sent);
    for (const [at, value] of edits) stream[at % stream.length] = value;
    return stream;
  });
  const afterHeader = fc
    .tuple(fc.constantFrom("", BINARY_GET, COMPACT_GET), bytes)
    .map(([head, rest]) => Buffer.concat([hex(head), rest]));
  const outcomes = new Set();
  const property = fc.property(
    fc.oneof(damaged, afterHeader),
    fc.integer({ min: 1, max: 500 }),
    (stream, chunkBytes) => {
      try {
        outcomes.add(readAll(stream, chunkBytes).length > 0 ? "read" : "waiting");
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
        outcomes.add("refused");
      }
    },
  );
  fc.assert(property, { seed: 9, numRuns: 10_000 });
  expect([...outcomes].sort()).toEqual(["read", "refused", "waiting"]);
});
