import fs from "node:fs";

/** Flips one bit of a file in place, at a share of its length or else at a byte. */
export function flipBit(path: string, at: number | { byte: number }) {
  const file = fs.openSync(path, "r+");
  const position = typeof at === "number" ? Math.floor((fs.fstatSync(file).size - 1) * at) : at.byte;
  const byte = Buffer.alloc(1);
  fs.readSync(file, byte, 0, 1, position);
  fs.writeSync(file, Buffer.of(byte[0] ^ 0x10), 0, 1, position);
  fs.closeSync(file);
}
