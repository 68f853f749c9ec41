interface Group {
  readonly opening: string;
  /** The finished alternatives, each with its bar. */
  alternatives: string;
  /** The items of the present alternative, the later before the earlier, but for the last, which may yet be repeated. */
  items: string;
  last: string;
}

const newGroup = (opening: string): Group => ({ opening, alternatives: "", items: "", last: "" });
const textOf = ({ opening, alternatives, last, items }: Group): string => opening + alternatives + last + items;

export const isOpening = (part: string): boolean => /^\(\?(?::|<[=!])$/.test(part);

/** Joins the parts of a rewritten pattern from back to front, so that it matches reversed text. */
export class ReversedSource {
  private group = newGroup("");
  private readonly outer: Group[] = [];

  /** Whether nothing of a match can come before the next part. */
  get isAtStart(): boolean {
    return this.outer.length === 0 && this.group.last === "";
  }

  add(part: string): void {
    const { group } = this;
    if (isOpening(part)) {
      this.outer.push(group);
      this.group = newGroup(part);
    } else if (part === ")") {
      const outer = this.outer.pop();
      if (outer === undefined) throw new Error("unexpected )");
      this.group = outer;
      this.addItem(`${textOf(group)})`);
    } else if (part === "|") {
      this.group = { ...newGroup(group.opening), alternatives: `${group.alternatives}${group.last}${group.items}|` };
    } else if (/^[*+?{]/.test(part)) {
      if (group.last === "") throw new Error("missing argument to repetition operator");
      group.last += part;
    } else if (part !== "") {
      this.addItem(part);
    }
  }

  finish(): string {
    if (this.outer.length > 0) throw new Error("missing closing )");
    return textOf(this.group);
  }

  private addItem(item: string): void {
    this.group.items = this.group.last + this.group.items;
    this.group.last = item;
  }
}
