/** Code points as sorted, separate ranges that include both ends. */
export type CharSet = readonly (readonly [first: number, last: number])[];

export const MAX_CODE_POINT = 0x10ffff;

export function union(...sets: CharSet[]): CharSet {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().sort((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous !== undefined && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharSet): CharSet {
  const firsts = [0, ...set.map(([, last]) => last + 1)];
  return firsts
    .map((first, i) => [first, (set[i]?.[0] ?? MAX_CODE_POINT + 1) - 1] as const)
    .filter(([first, last]) => first <= last);
}

export const intersection = (a: CharSet, b: CharSet): CharSet => complement(union(complement(a), complement(b)));

/** Adds the other case of each ASCII letter. */
export function withAsciiCases(set: CharSet): CharSet {
  const shifted = (letters: CharSet, by: number): CharSet =>
    intersection(set, letters).map(([first, last]) => [first + by, last + by]);
  return union(set, shifted([[0x41, 0x5a]], 0x20), shifted([[0x61, 0x7a]], -0x20));
}

let casesByLetter: ReadonlyMap<number, CharSet> | undefined;

/** A range with the other cases of its letters. */
export function withUnicodeCases(first: number, last: number): CharSet {
  casesByLetter ??= new Map(
    findCaseFamilies().flatMap((family) => family.map((letter) => [letter, family.map((each) => [each, each])])),
  );
  const others: CharSet[] = [];
  if (first === last) others.push(casesByLetter.get(first) ?? []);
  else for (const [letter, cases] of casesByLetter) if (first <= letter && letter <= last) others.push(cases);
  return union([[first, last]], others.flat());
}

/** Java takes two characters for the same if upper case and then lower case brings them to one. */
function findCaseFamilies(): number[][] {
  const ifSingle = (mapped: string, original: string): string => ([...mapped].length === 1 ? mapped : original);
  const families = new Map<string, number[]>();
  for (const [first, last] of membersOf("\\p{Changes_When_Casemapped}")) {
    for (let codePoint = first; codePoint <= last; codePoint++) {
      const letter = String.fromCodePoint(codePoint);
      const upper = ifSingle(letter.toUpperCase(), letter);
      const folded = ifSingle(upper.toLowerCase(), upper);
      families.set(folded, [...(families.get(folded) ?? []), codePoint]);
    }
  }
  return [...families.values()];
}

export function toSource(set: CharSet): string {
  const hex = (codePoint: number): string => `\\x{${codePoint.toString(16)}}`;
  if (set.length === 0) return `[^${hex(0)}-${hex(MAX_CODE_POINT)}]`;
  return `[${set.map(([first, last]) => (first === last ? hex(first) : `${hex(first)}-${hex(last)}`)).join("")}]`;
}

/** No class that is listed without a `\p` has a member past this one, the ideographic space. */
const LAST_LISTED = 0x3000;

const known = new Map<string, CharSet>();

/** The members of a JavaScript character class, given without its brackets. JavaScript has the Unicode tables. */
export function membersOf(body: string): CharSet {
  let set = known.get(body);
  if (set === undefined) {
    const runs = new RegExp(`[${body}]+`, "gu");
    const texts = body.includes("\\p") ? everyCharacter() : [textOf(0, LAST_LISTED)];
    set = union(texts.flatMap((text) => Array.from(text.matchAll(runs), ([run]) => rangeOf(run))));
    known.set(body, set);
  }
  return set;
}

function rangeOf(run: string): [number, number] {
  const pair = run.codePointAt(run.length - 2) ?? 0;
  return [run.codePointAt(0) as number, pair > 0xffff ? pair : run.charCodeAt(run.length - 1)];
}

/** Whether a code point's plane is unassigned or private, so that all of it but its last two have the same properties. */
const isInPlainPlane = (codePoint: number): boolean => codePoint >= 0x40000 && codePoint >> 16 !== 0xe;
/** From a plane's first code point to its last before those two. */
const PLAIN_SPAN = 0xfffd;

let allTexts: WeakRef<string[]> | undefined;

/**
 * The code points in order, cut between the two kinds of surrogate, which would pair up. Those inside a plain plane
 * are left out: a run of members that has both their neighbours stands for them too.
 */
function everyCharacter(): string[] {
  const texts = allTexts?.deref() ?? [textOf(0, 0xdbff), textOf(0xdc00, MAX_CODE_POINT)];
  allTexts = new WeakRef(texts);
  return texts;
}

function textOf(first: number, last: number): string {
  const units = new DataView(new ArrayBuffer(4 * (last - first + 1)));
  let bytes = 0;
  for (let codePoint = first; codePoint <= last; bytes += 2) {
    if (codePoint > 0xffff) {
      units.setUint16(bytes, 0xd7c0 + (codePoint >> 10), true);
      bytes += 2;
    }
    units.setUint16(bytes, codePoint > 0xffff ? 0xdc00 + (codePoint & 0x3ff) : codePoint, true);
    codePoint += (codePoint & 0xffff) === 0 && isInPlainPlane(codePoint) ? PLAIN_SPAN : 1;
  }
  return Buffer.from(units.buffer).toString("utf16le", 0, bytes);
}
