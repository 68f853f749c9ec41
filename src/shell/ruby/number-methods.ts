import { type Arguments, asInteger } from "./arguments.ts";
import { iterate } from "./enumerable-methods.ts";
import { checkSize, RubyError } from "./errors.ts";
import { checkRadix } from "./numerals.ts";
import { RubyRange } from "./range.ts";
import { textOf } from "./text.ts";
import { compare, type Methods, type Result, type Value } from "./values.ts";

type Numeric = bigint | number;
type Operator = (self: Numeric, args: Arguments) => Value;

/** Two integers give an integer; a float on either side gives a float. */
function arithmetic(integers: (a: bigint, b: bigint) => Numeric, floats: (a: number, b: number) => number): Operator {
  return (self, args) => {
    const other = args.numeric();
    return typeof self === "bigint" && typeof other === "bigint"
      ? integers(self, other)
      : floats(Number(self), Number(other));
  };
}

/** Ruby's remainder takes the sign of the divisor, and its quotient rounds down. */
function modulo(a: bigint, b: bigint): bigint {
  if (b === 0n) throw new RubyError("ZeroDivisionError", "divided by 0");
  return ((a % b) + b) % b;
}

const quotient = (a: bigint, b: bigint): bigint => (a - modulo(a, b)) / b;
const bitsOf = (value: bigint): number => value.toString(16).length * 4;

function power(base: bigint, exponent: bigint): Numeric {
  if (exponent < 0n) return Number(base) ** Number(exponent);
  checkSize(bitsOf(base) * Number(exponent));
  return base ** exponent;
}

/** A double has fewer digits than this. */
const MAX_PLACES = 20;

const halfAwayFromZero = (value: number): number => Math.sign(value) * Math.round(Math.abs(value));

/** Shifting the decimal digits, unlike multiplying, leaves 2.675 exactly half way. */
function shifted(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split("e");
  return Number(`${digits}e${Number(exponent) + places}`);
}

/** Only the part below `unit` passes through a double, so a long integer keeps its other digits. */
function roundedInteger(value: bigint, unit: bigint, round: (value: number) => number): bigint {
  const rest = value % unit;
  return value - rest + unit * BigInt(round(Number(rest) / Number(unit)));
}

function rounding(round: (value: number) => number): Operator {
  return (self, args) => {
    const places = Math.max(-MAX_PLACES, Math.min(args.int(0), MAX_PLACES));
    if (typeof self === "bigint") return places >= 0 ? self : roundedInteger(self, 10n ** BigInt(-places), round);
    const rounded = shifted(round(shifted(self, places)), -places);
    return places > 0 ? rounded : asInteger(rounded);
  };
}

function counting(self: Numeric, args: Arguments, last: Value, step: Numeric): Result {
  return iterate(self, args, () => new RubyRange(self, last).items(step));
}

export const NUMBER_METHODS: Methods<Numeric> = {
  "+": arithmetic(
    (a, b) => a + b,
    (a, b) => a + b,
  ),
  "-": arithmetic(
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  "*": arithmetic(
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  "/": arithmetic(quotient, (a, b) => a / b),
  "%": arithmetic(modulo, (a, b) => a - b * Math.floor(a / b)),
  "**": arithmetic(power, (a, b) => a ** b),
  pow: arithmetic(power, (a, b) => a ** b),
  fdiv: (self, args) => Number(self) / Number(args.numeric()),
  clamp: (self, args) => [args.numeric(), self, args.numeric()].sort(compare)[1] ?? null,
  "-@": (self) => -self,
  "+@": (self) => self,
  abs: (self) => (self < 0 ? -self : self),
  to_i: (self) => asInteger(self),
  to_f: (self) => Number(self),
  round: rounding(halfAwayFromZero),
  floor: rounding(Math.floor),
  ceil: rounding(Math.ceil),
  truncate: rounding(Math.trunc),
  "zero?": (self) => Number(self) === 0,
  "positive?": (self) => self > 0,
  "negative?": (self) => self < 0,
  step(self, args) {
    const last = args.numeric();
    const step = args.more ? args.numeric() : 1n;
    return counting(self, args, last, typeof last === "number" ? Number(step) : step);
  },
};

export const INTEGER_METHODS: Methods<bigint> = {
  times: (self, args) => iterate(self, args, () => new RubyRange(0n, self, true).items()),
  upto: (self, args) => counting(self, args, args.numeric(), 1n),
  downto: (self, args) => counting(self, args, args.numeric(), -1n),
  to_s: (self, args) => self.toString(checkRadix(args.int(10))),
  chr(self) {
    if (self < 0n || self > 0xffn) throw new RubyError("RangeError", `${self} out of char range`);
    return textOf(Buffer.of(Number(self)));
  },
  divmod(self, args) {
    const divisor = args.integer();
    return [quotient(self, divisor), modulo(self, divisor)];
  },
  succ: (self) => self + 1n,
  next: (self) => self + 1n,
  pred: (self) => self - 1n,
  "even?": (self) => self % 2n === 0n,
  "odd?": (self) => self % 2n !== 0n,
  "&": (self, args) => self & args.integer(),
  "|": (self, args) => self | args.integer(),
  "^": (self, args) => self ^ args.integer(),
  "~": (self) => ~self,
  "<<": (self, args) => self << BigInt(checkSize(args.count())),
  ">>": (self, args) => self >> BigInt(args.count()),
};
