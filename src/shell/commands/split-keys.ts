import { readFileSync } from "node:fs";
import { hasCode, messageOf } from "../../model/errors.ts";
import { unescapedBytes } from "../java/bytes.ts";
import { toArray } from "../ruby/enumerable-methods.ts";
import { own, type Value } from "../ruby/values.ts";
import { CommandError, type Context } from "./command.ts";
import { asBytes, asName, asWhole, type Options } from "./options.ts";

const MAX_REGIONS = 100_000n;

/** Each gives the key at which part `index` of `count` equal parts of its key space starts. */
const ALGORITHMS: Readonly<Record<string, (index: bigint, count: bigint) => Buffer>> = {
  HexStringSplit: (index, count) => Buffer.from(((2n ** 32n / count) * index).toString(16).padStart(8, "0")),
  DecimalStringSplit: (index, count) => Buffer.from(String((10n ** 8n / count) * index).padStart(8, "0")),
  UniformSplit: (index, count) => Buffer.from(((2n ** 64n / count) * index).toString(16).padStart(16, "0"), "hex"),
};

function evenKeys(options: Options): Buffer[] {
  const count = options.read("NUMREGIONS", asWhole);
  const name = options.read("SPLITALGO", asName);
  if (count === undefined) throw new CommandError("Number of regions must be specified");
  if (name === undefined) throw new CommandError("Split algorithm must be specified");
  if (count <= 1n) throw new CommandError("Number of regions must be greater than 1");
  if (count > MAX_REGIONS) throw new CommandError(`Number of regions must be at most ${MAX_REGIONS}`);
  const keyAt = own(ALGORITHMS, name.replace(/^.*[.$]/, ""));
  if (keyAt === undefined) {
    throw new CommandError(`Unknown split algorithm ${name}. Use one of ${Object.keys(ALGORITHMS).join(" ")}`);
  }
  return Array.from({ length: Number(count) - 1 }, (_, index) => keyAt(BigInt(index + 1), count));
}

function keysInFile(path: string): Buffer[] {
  try {
    const lines = readFileSync(path, "latin1")
      .replace(/^\xef\xbb\xbf/, "")
      .split(/\r?\n/);
    return lines.filter((line) => line !== "").map((line) => unescapedBytes(Buffer.from(line, "latin1")));
  } catch (error) {
    const fault = hasCode(error, "ENOENT") ? "doesn't exist" : `cannot be read: ${messageOf(error)}`;
    throw new CommandError(`Splits file ${path} ${fault}`);
  }
}

const asSplitKey = (key: Value): Buffer => (Buffer.isBuffer(key) ? key : unescapedBytes(asBytes(key)));

/** Takes SPLITS_FILE, SPLITS, or NUMREGIONS with SPLITALGO. Undefined if the options have none of them. */
export function takeSplitKeys(options: Options): Buffer[] | undefined {
  const listed =
    options.read("SPLITS_FILE", (path, name) => keysInFile(asName(path, name))) ??
    options.read("SPLITS", (keys) => toArray(keys).map(asSplitKey));
  return listed ?? (options.has("NUMREGIONS") || options.has("SPLITALGO") ? evenKeys(options) : undefined);
}

export async function splitKeysOf(admin: Context["admin"], table: string): Promise<Buffer[]> {
  const regions = await admin.regions(table);
  return regions.slice(1).map(({ startKey }) => startKey);
}
