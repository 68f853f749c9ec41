import { hexEscape, strayByte, textOf } from "./text.ts";
import { RubyHash, RubyObject, type Value } from "./values.ts";

const NAMED_ESCAPES: Readonly<Record<string, string>> = {
  "\x07": "\\a",
  "\b": "\\b",
  "\t": "\\t",
  "\n": "\\n",
  "\v": "\\v",
  "\f": "\\f",
  "\r": "\\r",
  "\x1b": "\\e",
  '"': '\\"',
  "\\": "\\\\",
  "#": "\\#",
};

function escapeCharacter(character: string): string {
  const byte = strayByte(character);
  if (byte !== undefined) return hexEscape(byte);
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return NAMED_ESCAPES[character] ?? `\\u${code}`;
}

function floatToString(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const withPoint = (digits: string): string => (digits.includes(".") ? digits : `${digits}.0`);
  if (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e16) return withPoint(String(value));
  const [digits = "", exponent = ""] = value.toExponential().split("e");
  return `${withPoint(digits)}e${exponent.charAt(0)}${exponent.slice(1).padStart(2, "0")}`;
}

/** Ruby's `inspect`: a value as it would be typed. */
export function inspect(value: Value): string {
  if (value === null) return "nil";
  if (typeof value === "string") return `"${value.replace(/["\\\p{Cc}\p{Cs}]|#(?=[{$@])/gu, escapeCharacter)}"`;
  if (typeof value === "number") return floatToString(value);
  if (Array.isArray(value)) return `[${value.map(inspect).join(", ")}]`;
  if (Buffer.isBuffer(value)) return `byte[${Int8Array.from(value).join(", ")}]`;
  if (value instanceof RubyHash) {
    const pairs = value.pairs().map((pair) => pair.map(inspect).join("=>"));
    return `{${pairs.join(", ")}}`;
  }
  return value instanceof RubyObject ? value.inspect() : String(value);
}

/** Ruby's `to_s`. */
export function toText(value: Value): string {
  if (typeof value === "string") return value;
  if (value === null) return "";
  if (Buffer.isBuffer(value)) return textOf(value);
  return value instanceof RubyObject ? value.toString() : inspect(value);
}
