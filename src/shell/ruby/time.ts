import { type Arguments, wrongType } from "./arguments.ts";
import { argumentError, notSupported } from "./errors.ts";
import { isNumeric, own, RubyObject, type Value } from "./values.ts";

const MS_PER_MINUTE = 60_000;
const LONG_FORMS: Readonly<Record<string, string>> = { F: "%Y-%m-%d", T: "%H:%M:%S" };

/** `2024-03-09T16:05:00.000`, by the machine's time zone. */
export const localIsoTime = (date: Date): string =>
  new Date(date.getTime() - date.getTimezoneOffset() * MS_PER_MINUTE).toISOString().slice(0, -1);

/** `+0530` */
function offsetText(minutesEast: number): string {
  const minutes = Math.abs(minutesEast);
  const digits = String(Math.trunc(minutes / 60) * 100 + (minutes % 60));
  return (minutesEast < 0 ? "-" : "+") + digits.padStart(4, "0");
}

export class RubyTime extends RubyObject {
  readonly className = "Time";
  private readonly date: Date;
  override readonly methods = {
    to_i: (): Value => BigInt(Math.floor(this.date.getTime() / 1000)),
    to_f: (): Value => this.date.getTime() / 1000,
    utc: (): Value => new RubyTime(this.date.getTime(), true),
    year: (): Value => BigInt(this.format("%Y")),
    month: (): Value => BigInt(this.format("%m")),
    day: (): Value => BigInt(this.format("%d")),
    hour: (): Value => BigInt(this.format("%H")),
    min: (): Value => BigInt(this.format("%M")),
    sec: (): Value => BigInt(this.format("%S")),
    strftime: (args: Arguments): Value => this.format(args.string()),
    "+": (args: Arguments): Value => this.later(Number(args.numeric())),
    "-": (args: Arguments): Value => this.minus(args.any()),
  };

  constructor(
    timeMs: number,
    private readonly utc = false,
  ) {
    super();
    this.date = new Date(timeMs);
    if (Number.isNaN(this.date.getTime())) throw argumentError("this time is out of range");
  }

  inspect(): string {
    return this.format(this.utc ? "%F %T UTC" : "%F %T %z");
  }

  override identity(): string {
    return String(this.date.getTime());
  }

  override compareTo(other: Value): number | undefined {
    return other instanceof RubyTime ? Math.sign(this.date.getTime() - other.date.getTime()) : undefined;
  }

  format(template: string): string {
    const text = this.utc ? this.date.toISOString() : localIsoTime(this.date);
    const [Y = "", m, d, H, M, S, L] = text.match(/\d+/g) ?? [];
    const z = offsetText(this.utc ? 0 : -this.date.getTimezoneOffset());
    const s = String(Math.floor(this.date.getTime() / 1000));
    const fields = { Y, y: Y.slice(-2), m, d, H, M, S, L, z, s, "%": "%" };
    return template.replace(/%(.?)/g, (directive, letter: string) => {
      const long = own(LONG_FORMS, letter);
      const field = long === undefined ? own(fields, letter) : this.format(long);
      if (field === undefined) {
        throw notSupported(`${directive} in strftime`, `use %F %T %${Object.keys(fields).join(" %")}`);
      }
      return field;
    });
  }

  private minus(other: Value): Value {
    if (other instanceof RubyTime) return (this.date.getTime() - other.date.getTime()) / 1000;
    if (!isNumeric(other)) throw wrongType("a time or a number", other);
    return this.later(-Number(other));
  }

  private later(seconds: number): RubyTime {
    return new RubyTime(this.date.getTime() + seconds * 1000, this.utc);
  }
}
