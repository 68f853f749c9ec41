// The filter of Apache's Spark connector. Spark checks every condition again, so a row that passes in vain costs only
// time. Where the connector's own class would drop a matching row by mistake, this one lets it pass.
//
//   expression := "(" expression ("AND" | "OR") expression ")"
//               | column ("isNull" | "isNotNull")
//               | column ("==" | "!=" | "startsWith" | "<" | "<=" | ">" | ">=" | "Pass") indexOfValue
import { startsWith } from "../../model/bytes.ts";
import { badRequest } from "../../model/errors.ts";
import type { CompareOp, Filter } from "../../model/filter.ts";
import type { KeyValue } from "../../model/key-value.ts";
import { holds } from "./comparators.ts";
import { RunningFilter, Verdict } from "./running-filter.ts";

type Definition = Extract<Filter, { type: "SparkSQLPushDownFilter" }>;
/** Takes the row's value of each of the definition's columns. */
type RowTest = (row: readonly (Buffer | undefined)[]) => boolean;
type ValueTest = (stored: Buffer | undefined) => boolean;

/** A chain of ANDs or ORs nests once for each link, and is run by recursion. */
const MAX_DEPTH = 2000;

const ORDERS = new Map<string, CompareOp>([
  ["<", "LESS"],
  ["<=", "LESS_OR_EQUAL"],
  [">", "GREATER"],
  [">=", "GREATER_OR_EQUAL"],
]);

// The value of an ordering comparison starts with a byte for its type. Booleans, strings and binary values sort as
// their bytes do. Any other type arrives as Java's toString of the value, which says nothing of the stored bytes.
const BYTEWISE_TYPES = [0, 6, 7];
const NUMBER_TYPES = new Map<number, { width: number; read: (bytes: Buffer) => number | bigint }>([
  [1, { width: 2, read: (bytes) => bytes.readInt16BE() }],
  [2, { width: 4, read: (bytes) => bytes.readInt32BE() }],
  [3, { width: 8, read: (bytes) => bytes.readBigInt64BE() }],
  [4, { width: 4, read: (bytes) => bytes.readFloatBE() }],
  [5, { width: 8, read: (bytes) => bytes.readDoubleBE() }],
  [8, { width: 8, read: (bytes) => bytes.readBigInt64BE() }],
]);

const malformed = (why: string): Error => badRequest(`the expression of a SparkSQLPushDownFilter ${why}`);

/** As Spark has it: the two zeros are equal, and NaN is the greatest. */
function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function orderTest(op: CompareOp, typed: Buffer): (stored: Buffer) => boolean {
  const type = typed[0] ?? -1;
  const value = typed.subarray(1);
  if (BYTEWISE_TYPES.includes(type)) return (stored) => holds(op, stored.compare(value));
  const numbers = NUMBER_TYPES.get(type);
  if (numbers === undefined) return () => true;
  if (value.length !== numbers.width) throw malformed(`has a number of ${value.length} bytes, not ${numbers.width}`);
  const number = numbers.read(value);
  return (stored) => stored.length !== numbers.width || holds(op, compareNumbers(numbers.read(stored), number));
}

function comparisonTest(operator: string, value: Buffer): (stored: Buffer) => boolean {
  if (operator === "==") return (stored) => stored.equals(value);
  if (operator === "!=") return (stored) => !stored.equals(value);
  if (operator === "startsWith") return (stored) => startsWith(stored, value);
  const op = ORDERS.get(operator);
  if (op === undefined) throw malformed(`has the unknown operator "${operator}"`);
  return orderTest(op, value);
}

function compile({ expression, values, columns }: Definition): RowTest {
  const words = expression.split(" ").values();
  const indexes = new Map(columns.map(({ name }, index) => [name, index] as const).reverse());

  function next(): string {
    const { value: word } = words.next();
    if (word === undefined) throw malformed("ends too soon");
    return word;
  }

  function valueTest(operator: string): ValueTest {
    // The connector reads an empty cell as null.
    if (operator === "isNull") return (stored) => !stored?.length;
    if (operator === "isNotNull") return (stored) => stored !== undefined;
    const index = next();
    if (operator === "Pass") return () => true;
    const value = values[Number(index)];
    if (value === undefined) throw malformed(`has no value number "${index}"`);
    const test = comparisonTest(operator, value);
    return (stored) => stored !== undefined && test(stored);
  }

  function rowTest(depth: number): RowTest {
    if (depth > MAX_DEPTH) throw malformed(`is nested more than ${MAX_DEPTH} deep`);
    const word = next();
    if (word !== "(") {
      const test = valueTest(next());
      // Of a compound key's parts, the connector names only one among the columns.
      const index = indexes.get(word);
      return index === undefined ? () => true : (row) => test(row[index]);
    }
    const left = rowTest(depth + 1);
    const gate = next();
    const right = rowTest(depth + 1);
    const end = next();
    if (end !== ")" || (gate !== "AND" && gate !== "OR")) throw malformed(`has "( ... ${gate} ... ${end}"`);
    return gate === "AND" ? (row) => left(row) && right(row) : (row) => left(row) || right(row);
  }

  const test = rowTest(1);
  if (!words.next().done) throw malformed("goes on after its end");
  return test;
}

export class SparkPushDownFilter extends RunningFilter {
  private readonly columns: Definition["columns"];
  private readonly test: RowTest;
  private readonly row: (Buffer | undefined)[] = [];

  constructor(definition: Definition) {
    super();
    this.columns = definition.columns;
    this.test = compile(definition);
  }

  override get judgesWholeRows(): boolean {
    return true;
  }
  override judge(cell: KeyValue): Verdict {
    for (const [index, { family, qualifier }] of this.columns.entries()) {
      if (this.row[index] !== undefined) continue;
      // A column without a family is the row key.
      if (family.length === 0) this.row[index] = cell.row;
      else if (cell.compareQualifier(qualifier) === 0 && cell.compareFamily(family) === 0) this.row[index] = cell.value;
    }
    return Verdict.Include;
  }
  override rejectsWholeRow(): boolean {
    return !this.test(this.row);
  }
  override reset(): void {
    this.row.length = 0;
  }
}
