import { HBaseError } from "../../model/errors.ts";
import { readableValue } from "../output/readable.ts";
import { oneColumn } from "./columns.ts";
import { CommandError, type Commands, type Context } from "./command.ts";
import { exceptionText } from "./explanations.ts";
import { asBytes, tableName } from "./options.ts";
import { optionalWhole, writeOptions } from "./write-options.ts";

const COUNTER_BYTES = 8;
const SHOWN_BYTES = 40;

type Column = ReturnType<typeof oneColumn>;

function notACounter(value: Buffer, message: string): CommandError {
  const text = readableValue(value.subarray(0, SHOWN_BYTES));
  const remedy = /^-?\d{1,18}$/.test(text)
    ? `This cell holds the text '${text}', because put stores even a number as text. To make it a counter, put Bytes.toBytes(${BigInt(text)}) there.`
    : `This cell holds '${text}'. Remove it with deleteall, and incr starts from 0.`;
  return new CommandError(message, `A counter is ${COUNTER_BYTES} binary bytes. ${remedy}`);
}

function showCounter({ report }: Context, value: Buffer | undefined): void {
  const counter = value?.readBigInt64BE() ?? null;
  report.answer(
    [counter === null ? "No counter found at specified coordinates" : `COUNTER VALUE = ${counter}`],
    [{ counter }],
  );
  if (value && /^-?\d{6}/.test(value.toString("latin1"))) {
    report.hint(
      "This looks like a number that put stored as eight characters of text, now read as one binary counter.",
    );
  }
}

async function currentValue(
  { client, signal }: Context,
  table: string,
  row: Buffer,
  column: Column,
): Promise<Buffer | undefined> {
  return (await client.table(table).get(row, { columns: [column], signal }))?.value(column);
}

export const COUNTER_COMMANDS: Commands = {
  incr: {
    parameters: "'TABLE', 'ROW', 'COLUMN'[, amount][, {TTL => milliseconds}]",
    arity: [3, 5],
    about: "Adds to a counter, which starts at 0. A counter is eight binary bytes, not the text that put stores.",
    examples: ["'student', 'ann', 'info:visits'", "'student', 'ann', 'info:visits', -10"],
    async run(context, args) {
      const table = tableName(args);
      const row = asBytes(args.any());
      const column = oneColumn(args.any());
      const cell = { ...column, value: optionalWhole(args, "the amount") ?? 1n };
      const options = writeOptions(context, args);
      try {
        showCounter(context, (await context.client.table(table).increment(row, [cell], options)).value(column));
      } catch (error) {
        if (!(error instanceof HBaseError && error.code === "DoNotRetryIOException")) throw error;
        // If the cell cannot be read, the first error says more.
        const value = await currentValue(context, table, row, column).catch(() => undefined);
        throw value && value.length !== COUNTER_BYTES ? notACounter(value, exceptionText(error)) : error;
      }
    },
  },
  get_counter: {
    parameters: "'TABLE', 'ROW', 'COLUMN'",
    arity: [3, 3],
    about: "Shows a counter that incr keeps.",
    examples: ["'student', 'ann', 'info:visits'"],
    async run(context, args) {
      const value = await currentValue(context, tableName(args), asBytes(args.any()), oneColumn(args.any()));
      if (value && value.length !== COUNTER_BYTES) {
        throw notACounter(value, `Field is not a long, it's ${value.length} bytes wide`);
      }
      showCounter(context, value);
    },
  },
};
