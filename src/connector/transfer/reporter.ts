import { toStringBinary } from "../../model/bytes.ts";

const QUOTED_CHARACTERS = 60;

/** How a transfer tells its user what is going on. */
export interface Reporter {
  /** Called for every row, so it must be cheap. `fraction` is how much is done, where that is known. */
  progress(activity: string, rows: number, fraction?: number): void;
  /** Something that the user did not ask for and should know. */
  notice(message: string): void;
  /** A line of the input that was not taken as it stands. */
  problem(line: number, message: string): void;
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** Users' text within a message: short, and with no control character that a terminal would obey. */
export function quoted(text: string): string {
  const shown = text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
  return `'${shown.replace(/\p{Cc}/gu, (control) => toStringBinary(control))}'`;
}

/** Tells of each kind of surprise once, since a file may have it on every line. */
export function oncePerKind(reporter: Reporter): (kind: string, message: string) => void {
  const told = new Set<string>();
  return (kind, message) => {
    if (!told.has(kind)) reporter.notice(message);
    told.add(kind);
  };
}
