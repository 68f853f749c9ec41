import { RubyError } from "../ruby/errors.ts";
import type { Interpreter } from "../ruby/interpreter.ts";
import { type Parsed, parseRuby } from "../ruby/parser.ts";
import { isValidText } from "../ruby/text.ts";
import { type Input, MAX_STATEMENT_BYTES, tooLong } from "./lines.ts";

type Statement = Extract<Parsed, { kind: "complete" }>;

/** Past this many lines, a statement is parsed again only at lines that look like its end. */
const EAGER_LINES = 50;

const isBlank = (line: string): boolean => /^\s*(#|$)/.test(line);
const isContinued = (line: string): boolean => /^[^#]*\\$/.test(line);
const indentOf = (line: string): number => line.length - line.trimStart().length;

const closesBlock = (line: string): boolean => /\bend\b/.test(line) || line.split("}").length > line.split("{").length;

/** Parsing after every line would take a time in step with the square of their number. */
function mayEnd(lines: readonly string[], line: string, inBlock: boolean): boolean {
  if (lines.length <= EAGER_LINES) return true;
  if (indentOf(line) > indentOf(lines[0] ?? "")) return false;
  return inBlock ? closesBlock(line) : !line.trimEnd().endsWith(",");
}

/** Gathers lines into whole statements. */
export class StatementReader {
  /** Lines to read again, the next one last. */
  private unread: string[] = [];
  private linesRead = 0;

  constructor(
    private readonly input: Input,
    private readonly interpreter: Interpreter,
  ) {}

  async line(prompt: string): Promise<string | undefined> {
    const line = this.unread.pop() ?? (await this.input.read(prompt));
    if (line !== undefined) this.linesRead++;
    return line;
  }

  /** Undefined at the end of the input. Throws a RubyError for a statement that is not Ruby. */
  async next(): Promise<Statement | undefined> {
    const lines: string[] = [];
    let length = 0;
    let inBlock = false;
    for (;;) {
      const line = await this.line(this.prompt(lines.length > 0));
      if (lines.length === 0 && (line === undefined || line === "__END__")) return undefined;
      if (line !== undefined) {
        if (lines.length === 0 && isBlank(line)) continue;
        lines.push(line);
        length += line.length;
        if (length > MAX_STATEMENT_BYTES) throw tooLong();
        if (!mayEnd(lines, line, inBlock) || isContinued(line)) continue;
      }
      const firstLine = this.linesRead - lines.length + 1;
      const parsed = this.parse(lines, firstLine);
      inBlock = parsed.kind === "open block";
      if (line !== undefined && (inBlock || parsed.kind === "unfinished")) continue;
      checkEncoding(lines, firstLine);
      if (parsed.kind === "complete") return parsed;
      throw this.recover(lines, firstLine) ?? parsed.error;
    }
  }

  private prompt(continues: boolean): string {
    return `minke:${String(this.linesRead + 1).padStart(3, "0")}${continues ? "*" : ">"} `;
  }

  private parse(lines: readonly string[], firstLine: number): Parsed {
    return parseRuby(`${lines.join("\n")}\n`, firstLine, this.interpreter.locals.keys());
  }

  /**
   * A line that leaves a quote or a bracket open swallows the commands after it. If that is what went wrong, this
   * gives that line's own error, and puts the others back.
   */
  private recover([first = "", ...others]: readonly string[], firstLine: number): RubyError | undefined {
    const name = /^\s*(?:\w+\s*=\s*)?(?:\w+\.)?(\w+)/.exec(others.find((line) => !isBlank(line)) ?? "")?.[1];
    if (name === undefined || !this.interpreter.functions.has(name)) return undefined;
    const alone = this.parse([first], firstLine);
    if (alone.kind !== "unfinished") return undefined;
    this.unread = this.unread.concat(others.toReversed());
    this.linesRead = firstLine;
    return alone.error;
  }
}

/** Text in another encoding would be stored garbled. */
function checkEncoding(lines: readonly string[], firstLine: number): void {
  const index = lines.findIndex((line) => !isValidText(line) && !isBlank(line));
  if (index < 0) return;
  const message = 'this line is not UTF-8; save the script as UTF-8, and write binary bytes as "\\xNN"';
  throw new RubyError("EncodingError", message, { line: firstLine + index });
}
