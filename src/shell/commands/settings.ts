// The settings of families and tables, as `create` and `alter` take them.
import { unsupported } from "../../model/errors.ts";
import { DURABILITIES } from "../../model/mutation.ts";
import { FOREVER, type Settings } from "../../model/schema.ts";
import { toText } from "../ruby/inspect.ts";
import type { Value } from "../ruby/values.ts";
import { CommandError } from "./command.ts";
import { asFlag, asWhole, Options } from "./options.ts";

/** Checks a value and gives the text under which HBase stores it. */
type Setting = (value: Value, name: string) => string;

const flag: Setting = (value, name) => String(asFlag(value, name));
const whole: Setting = (value, name) => String(asWhole(value, name));
const text: Setting = (value) => toText(value);
const upper: Setting = (value) => toText(value).toUpperCase();

function oneOf(...choices: readonly string[]): Setting {
  return (value, name) => {
    const choice = upper(value, name);
    if (!choices.includes(choice)) {
      throw new CommandError(`${name} ${choice} is not supported. Use one of ${choices.join(" ")}`);
    }
    return choice;
  };
}

const refused: Setting = (_, name) => {
  throw unsupported(name);
};

export const TIME_UNITS = [
  ["DAY", 86_400],
  ["HOUR", 3600],
  ["MINUTE", 60],
  ["SECOND", 1],
] as const;

/** Seconds, `FOREVER`, `2 DAYS 1 HOUR`, or what `describe` prints. */
const timeToLive: Setting = (value, name) => {
  const words = upper(value, name)
    .replace(/\(.*\)\s*$/, "")
    .trim();
  if (words === "FOREVER") return String(FOREVER);
  if (!/^(\d+\s*(DAY|HOUR|MINUTE|SECOND)S?\s*)+$/.test(words)) return whole(value, name);
  const amountOf = (unit: string): number => Number(new RegExp(`(\\d+)\\s*${unit}`).exec(words)?.[1] ?? 0);
  return String(TIME_UNITS.reduce((total, [unit, seconds]) => total + amountOf(unit) * seconds, 0));
};

const SIZE_UNITS = ["", "K", "M", "G", "T"];

/** Bytes, `64KB`, or `65536 B (64KB)`, as HBase describes sizes from 2.5 on. */
const size: Setting = (value, name) => {
  const [, digits, unit = ""] = /^(\d+)\s*([KMGT]?)B?\s*(\(.*\))?$/.exec(upper(value, name)) ?? [];
  if (digits === undefined) return whole(value, name);
  return String(BigInt(digits) * 1024n ** BigInt(SIZE_UNITS.indexOf(unit)));
};

const compression = oneOf("NONE", "GZ", "SNAPPY", "LZ4", "LZO", "BZIP2", "ZSTD", "LZMA", "BROTLI");

export const FAMILY_SETTINGS: Readonly<Record<string, Setting>> = {
  VERSIONS: whole,
  MIN_VERSIONS: whole,
  TTL: timeToLive,
  KEEP_DELETED_CELLS: oneOf("TRUE", "FALSE", "TTL"),
  NEW_VERSION_BEHAVIOR: flag,
  REPLICATION_SCOPE: whole,
  BLOOMFILTER: oneOf("NONE", "ROW", "ROWCOL", "ROWPREFIX_FIXED_LENGTH"),
  BLOCKSIZE: size,
  BLOCKCACHE: flag,
  IN_MEMORY: flag,
  IN_MEMORY_COMPACTION: oneOf("NONE", "BASIC", "EAGER", "ADAPTIVE"),
  COMPRESSION: compression,
  COMPRESSION_COMPACT: compression,
  COMPRESSION_COMPACT_MAJOR: compression,
  COMPRESSION_COMPACT_MINOR: compression,
  COMPRESS_TAGS: flag,
  DATA_BLOCK_ENCODING: oneOf("NONE", "PREFIX", "DIFF", "FAST_DIFF", "ROW_INDEX_V1"),
  INDEX_BLOCK_ENCODING: oneOf("NONE", "PREFIX_TREE"),
  CACHE_DATA_ON_WRITE: flag,
  CACHE_INDEX_ON_WRITE: flag,
  CACHE_BLOOMS_ON_WRITE: flag,
  EVICT_BLOCKS_ON_CLOSE: flag,
  PREFETCH_BLOCKS_ON_OPEN: flag,
  IS_MOB: flag,
  MOB_THRESHOLD: size,
  MOB_COMPACT_PARTITION_POLICY: oneOf("DAILY", "WEEKLY", "MONTHLY"),
  STORAGE_POLICY: upper,
  DFS_REPLICATION: whole,
  ENCRYPTION: refused,
  ENCRYPTION_KEY: refused,
};

export const TABLE_SETTINGS: Readonly<Record<string, Setting>> = {
  MAX_FILESIZE: size,
  MEMSTORE_FLUSHSIZE: size,
  READONLY: flag,
  DURABILITY: oneOf(...DURABILITIES),
  COMPACTION_ENABLED: flag,
  SPLIT_ENABLED: flag,
  MERGE_ENABLED: flag,
  NORMALIZATION_ENABLED: flag,
  NORMALIZER_TARGET_REGION_COUNT: whole,
  NORMALIZER_TARGET_REGION_SIZE: whole,
  NORMALIZER_TARGET_REGION_SIZE_MB: whole,
  REGION_REPLICATION: whole,
  REGION_MEMSTORE_REPLICATION: flag,
  PRIORITY: whole,
  FLUSH_POLICY: text,
  SPLIT_POLICY: text,
  OWNER: text,
};

interface Configured {
  readonly attributes: Settings;
  readonly configuration: Settings;
}

/** Takes the known settings, METADATA and CONFIGURATION out of `options`, and lays them over `base`. */
export function withSettings<T extends Configured>(
  base: T,
  options: Options,
  known: Readonly<Record<string, Setting>>,
): T {
  if (options.left().some((name) => /coprocessor/i.test(name))) throw unsupported("coprocessors");
  const attributes = { ...base.attributes };
  for (const [name, setting] of Object.entries(known)) {
    const value = options.read(name, setting);
    if (value !== undefined) attributes[name] = value;
  }
  return {
    ...base,
    attributes: { ...attributes, ...new Options(options.take("METADATA")).rest() },
    configuration: { ...base.configuration, ...new Options(options.take("CONFIGURATION")).rest() },
  };
}
