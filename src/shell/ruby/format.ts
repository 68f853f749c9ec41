import { Arguments, asInteger } from "./arguments.ts";
import { argumentError, checkSize, notSupported } from "./errors.ts";
import { inspect, toText } from "./inspect.ts";
import { strictFloat, strictInteger } from "./numerals.ts";
import { joinText } from "./text.ts";
import { RubyHash, RubySymbol, type Value } from "./values.ts";

const DIRECTIVE = /%(?:<(\w+)>)?([-+0 #]*)(\d+|\*)?(?:\.(\d+))?(?:\{(\w+)\}|<(\w+)>(.)|(.|$))/gs;
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, x: 16, X: 16, o: 8, b: 2 };
const DEFAULT_PLACES = 6;
// The most that `toExponential` and `Intl.NumberFormat` take.
const MAX_PRECISION = 100;
const MAX_ROUNDED_PLACES = 20;

/** One directive, such as `%-8.3f`. */
interface Directive {
  readonly conversion: string;
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
}

function signOf({ flags }: Directive, negative: boolean): string {
  return negative ? "-" : (["+", " "].find((flag) => flags.includes(flag)) ?? "");
}

function zeroPadded({ flags, width }: Directive, prefix: string, digits: string): string {
  const pads = flags.includes("0") && !flags.includes("-");
  return prefix + (pads ? digits.padStart(width - prefix.length, "0") : digits);
}

function integerField(directive: Directive, integer: bigint, radix: number): string {
  const { conversion, flags, precision } = directive;
  if (integer < 0n && radix !== 10 && signOf(directive, false) === "") {
    throw notSupported(`a negative number in %${conversion}`, `write %+${conversion}, or mask it as in n & 0xFFFFFFFF`);
  }
  const base = flags.includes("#") && radix !== 10 && integer !== 0n ? `0${conversion.replace("o", "")}` : "";
  const prefix = signOf(directive, integer < 0n) + base;
  const magnitude = (integer < 0n ? -integer : integer).toString(radix);
  const digits = conversion === "X" ? magnitude.toUpperCase() : magnitude;
  return precision === undefined ? zeroPadded(directive, prefix, digits) : prefix + digits.padStart(precision, "0");
}

const fixedFormats = new Map<number, Intl.NumberFormat>();

/** As in JRuby, and unlike `toFixed`, the digits that `inspect` shows are rounded, and a half goes to the even one. */
function fixed(magnitude: number, places: number): string {
  const shown = Math.min(places, MAX_ROUNDED_PLACES);
  const digits = { minimumFractionDigits: shown, maximumFractionDigits: shown };
  const numberFormat =
    fixedFormats.get(shown) ??
    new Intl.NumberFormat("en-US", { ...digits, useGrouping: false, roundingMode: "halfEven" });
  fixedFormats.set(shown, numberFormat);
  return numberFormat.format(magnitude) + "0".repeat(places - shown);
}

/** With at least two digits in the exponent. */
const scientific = (magnitude: number, places: number): string =>
  magnitude.toExponential(Math.min(places, MAX_PRECISION)).replace(/(?<=e[-+])(?=\d$)/, "0");

function floatField(directive: Directive, float: number): string {
  const sign = signOf(directive, float < 0 || Object.is(float, -0));
  if (!Number.isFinite(float)) return sign + (Number.isNaN(float) ? "NaN" : "Inf");
  const show = directive.conversion === "f" ? fixed : scientific;
  return zeroPadded(directive, sign, show(Math.abs(float), directive.precision ?? DEFAULT_PLACES));
}

function fieldOf(directive: Directive, value: Value): string {
  const { conversion, precision } = directive;
  if (conversion === "c") {
    return typeof value === "string" ? ([...value][0] ?? "") : String.fromCodePoint(Number(asInteger(value)));
  }
  if (conversion === "s" || conversion === "p") {
    return [...(conversion === "s" ? toText(value) : inspect(value))].slice(0, precision).join("");
  }
  const radix = RADIXES[conversion];
  if (radix === undefined) return floatField(directive, strictFloat(value));
  return integerField(directive, strictInteger(value), radix);
}

/** Ruby's `format` and `String#%`. No printf library has its integers of any size and its named arguments. */
export function format(template: string, values: readonly Value[]): string {
  const args = new Arguments(`the format ${inspect(template)}`, values);
  const named = (name: string): Value => {
    const value = values[0] instanceof RubyHash ? values[0].get(new RubySymbol(name)) : undefined;
    if (value === undefined) throw argumentError(`key<${name}> not found`);
    return value;
  };
  const text = template.replace(DIRECTIVE, (written, ...parts: (string | undefined)[]) => {
    const [nameBefore, flags = "", widthText, precisionText, plainName, nameAfter, namedLetter, letter] = parts;
    const conversion = plainName === undefined ? (namedLetter ?? letter ?? "") : "s";
    if (conversion === "%") return "%";
    if (!/^[diuxXobfecsp]$/.test(conversion)) {
      throw argumentError(`malformed format string - ${written}; use one of %d %s %f %e %x %o %b %c %p %%`);
    }
    const width = checkSize(widthText === "*" ? args.count() : Number(widthText ?? 0));
    const precision = precisionText === undefined ? undefined : checkSize(Number(precisionText));
    const name = nameBefore ?? plainName ?? nameAfter;
    const field = fieldOf({ conversion, flags, width, precision }, name === undefined ? args.any() : named(name));
    const padding = " ".repeat(Math.max(0, width - [...field].length));
    return flags.includes("-") ? field + padding : padding + field;
  });
  return joinText([text]);
}
