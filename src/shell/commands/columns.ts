import { EMPTY } from "../../model/bytes.ts";
import { unsupported } from "../../model/errors.ts";
import { didYouMean } from "../../model/spelling.ts";
import { CONVERSIONS } from "../java/bytes.ts";
import { wrongType } from "../ruby/arguments.ts";
import { RubyHash, type Value } from "../ruby/values.ts";
import { CommandError } from "./command.ts";
import { asBytes } from "./options.ts";

/** `family`, `family:qualifier` or `family:qualifier:formatter`. */
export interface ColumnSpec {
  readonly family: Buffer;
  readonly qualifier: Buffer | undefined;
  readonly formatter: string | undefined;
}

export const FORMATTERS_HINT = `The formatters are ${[...CONVERSIONS.keys()].join(", ")}.`;

/** `:toLong`, or with its class `:c(Bytes).toLong`. */
const FORMATTER_SUFFIX = new RegExp(`:(?:c\\(([\\w.]+)\\)\\.(\\w+)|(${[...CONVERSIONS.keys()].join("|")}))$`);

export function checkFormatter(name: string, className = "Bytes"): string {
  if (!/^(org\.apache\.hadoop\.hbase\.util\.)?Bytes$/.test(className)) {
    throw unsupported(`the formatter class ${className}`);
  }
  if (CONVERSIONS.has(name)) return name;
  throw new CommandError(`Unknown formatter ${name}${didYouMean(name, CONVERSIONS.keys())}`, FORMATTERS_HINT);
}

/** HBase's shell drops everything after a second colon. Here only a formatter's name is cut off, so no byte is lost. */
export function parseColumn(value: Value): ColumnSpec {
  if (value === null || value instanceof RubyHash || Array.isArray(value)) {
    throw wrongType("a column such as 'family:qualifier'", value);
  }
  const bytes = asBytes(value);
  const colon = bytes.indexOf(":");
  if (colon < 0) return { family: bytes, qualifier: undefined, formatter: undefined };
  const rest = bytes.subarray(colon + 1);
  const suffix = FORMATTER_SUFFIX.exec(rest.toString("latin1"));
  return {
    family: bytes.subarray(0, colon),
    qualifier: rest.subarray(0, suffix?.index),
    formatter: suffix ? checkFormatter(suffix[2] ?? suffix[3] ?? "", suffix[1]) : undefined,
  };
}

/** For a write, in which a family alone means its empty qualifier. */
export function oneColumn(value: Value): { family: Buffer; qualifier: Buffer } {
  const { family, qualifier = EMPTY } = parseColumn(value);
  return { family, qualifier };
}

const COLON = Buffer.from(":");

export const columnName = ({ family, qualifier }: { family: Buffer; qualifier?: Buffer | undefined }): Buffer =>
  Buffer.concat([family, COLON, qualifier ?? EMPTY]);
