import { toText } from "../ruby/inspect.ts";
import { harmless, readableKey, readableValue, widthOf, wrap } from "./readable.ts";
import type { CellListing, ListingOptions, ShownCell } from "./report.ts";
import type { Screen, Style } from "./screen.ts";
import { cellColumns, HEADINGS, type Show, TextReport } from "./text-report.ts";

/** Lines wait a moment for their neighbours, since the widest key among them sets the width of the column. */
const HELD_LINES = 500;
const HELD_MS = 100;
const MAX_ASIDE_LENGTH = 1000;

const showing =
  (showBytes: (bytes: Buffer) => string): Show =>
  (field) =>
    Buffer.isBuffer(field) ? showBytes(field) : harmless(toText(field)).replaceAll("\n", "\\x0A");
const showKey = showing(readableKey);
const showValue = showing(readableValue);

/** Lines are never folded, so that a key or a value can be copied whole. */
class AlignedListing implements CellListing {
  private held: [string, string][] = [];
  private timer: NodeJS.Timeout | undefined;
  private width: number;
  private headed = false;

  constructor(
    private readonly screen: Screen,
    private readonly options: ListingOptions,
  ) {
    this.width = HEADINGS[options.command][0].length;
  }

  add(cells: readonly ShownCell[]): void {
    for (const cell of cells) this.held.push(cellColumns(cell, this.options, showKey, showValue));
    if (this.held.length >= HELD_LINES) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), HELD_MS);
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const { screen, held } = this;
    const widths = held.map(([key]) => widthOf(key)).filter((width) => width <= screen.columns / 2);
    this.width = widths.reduce((widest, width) => Math.max(widest, width), this.width);
    const line = (left: string, right: string): string =>
      `${left}${" ".repeat(Math.max(0, this.width + 1 - widthOf(left)))}  ${right}`;
    const [keyHeading, cellHeading] = HEADINGS[this.options.command];
    if (!this.headed) screen.lines([screen.styled("bold", line(keyHeading, cellHeading))]);
    screen.lines(held.map(([key, cell]) => line(` ${key}`, cell)));
    this.headed = true;
    this.held = [];
  }
}

/** HBase's wording, laid out for a person. No stored byte reaches the terminal as a control code. */
export class TerminalReport extends TextReport {
  override say(...lines: string[]): void {
    this.out.lines(lines.map(harmless));
  }

  override cells(options: ListingOptions): CellListing {
    return new AlignedListing(this.out, options);
  }

  override aside(line: string): void {
    this.styled("dim", line.length > MAX_ASIDE_LENGTH ? `${line.slice(0, MAX_ASIDE_LENGTH)}...` : line);
  }

  override hint(text: string): void {
    this.styled("yellow", wrap(`Hint: ${text}`, this.out.columns - 1).join("\n"));
  }

  override error(text: string): void {
    this.styled("red", text.trim().replaceAll("\n\n", "\n"));
  }

  override progress(line: string): void {
    this.out.status(line);
  }

  private styled(style: Style, text: string): void {
    this.out.endLine();
    this.out.lines([this.out.styled(style, harmless(text))]);
  }
}
