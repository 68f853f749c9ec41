import { badRequest } from "../../model/errors.ts";

// decimal := scale:i32 unscaled (big-endian two's complement). Its value is unscaled / 10^scale.
const UNSCALED_AT = 4;
const DIGITS_PER_HEX_DIGIT = Math.log10(16);
/** To bring two numbers to one scale takes more than linear time in this. */
const MAX_SCALE_GAP = 100_000;

interface Decimal {
  readonly unscaled: bigint;
  readonly scale: number;
}

export function readDecimal(bytes: Buffer): Decimal {
  if (bytes.length <= UNSCALED_AT) {
    throw badRequest(`a BigDecimalComparator needs values of at least 5 bytes, but met one of ${bytes.length}`);
  }
  const unsigned = BigInt(`0x${bytes.toString("hex", UNSCALED_AT)}`);
  return { unscaled: BigInt.asIntN(8 * (bytes.length - UNSCALED_AT), unsigned), scale: bytes.readInt32BE(0) };
}

const signOf = (value: bigint): number => Number(value > 0n) - Number(value < 0n);

/** The power of ten of a decimal, to within two. */
const magnitudeOf = ({ unscaled, scale }: Decimal): number =>
  unscaled.toString(16).length * DIGITS_PER_HEX_DIGIT - scale;

export function compareDecimals(a: Decimal, b: Decimal): number {
  const sign = signOf(a.unscaled);
  if (sign === 0 || sign !== signOf(b.unscaled)) return sign - signOf(b.unscaled);
  // Any text can be read as a decimal, with a scale in the billions. Bringing two such to one scale would not end.
  const gap = magnitudeOf(a) - magnitudeOf(b);
  if (Math.abs(gap) > 2) return sign * Math.sign(gap);
  if (Math.abs(a.scale - b.scale) > MAX_SCALE_GAP) {
    throw badRequest(`a BigDecimalComparator cannot compare numbers whose scales differ by more than ${MAX_SCALE_GAP}`);
  }
  const scale = Math.max(a.scale, b.scale);
  return signOf(a.unscaled * 10n ** BigInt(scale - a.scale) - b.unscaled * 10n ** BigInt(scale - b.scale));
}
