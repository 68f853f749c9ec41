import type * as prism from "@ruby/prism/src/nodes.js";
import type { Interpreter } from "./interpreter.ts";
import type { Source } from "./source.ts";
import type { Block, Result, Value } from "./values.ts";

export type Node = prism.Node;
type Prism = typeof prism;

/** How to run each kind of node, by the name of its class. A kind that no table names is refused. */
export type Evaluators = {
  readonly [Name in keyof Prism]?: (
    node: Prism[Name] extends new (...args: never[]) => infer N ? N : never,
    scope: Scope,
  ) => Result;
};

/** The local variables of a statement, a method or a block, and the source of the code that runs there. */
export class Scope {
  private outer: Scope | undefined;
  /** What `yield` calls. */
  block: Block | undefined;
  /** The scope of the method that a `return` here leaves. */
  home: Scope = this;

  constructor(
    readonly interpreter: Interpreter,
    readonly source: Source,
    locals: readonly string[],
    private readonly variables = new Map<string, Value>(),
  ) {
    for (const name of locals) if (!variables.has(name)) variables.set(name, null);
  }

  /** The scope of a block, which also sees this one's variables. */
  inner(locals: readonly string[]): Scope {
    const scope = new Scope(this.interpreter, this.source, locals);
    scope.outer = this;
    scope.block = this.block;
    scope.home = this.home;
    return scope;
  }

  get(name: string): Value | undefined {
    return this.variables.has(name) ? this.variables.get(name) : this.outer?.get(name);
  }

  set(name: string, value: Value): void {
    if (!this.variables.has(name) && this.outer) this.outer.set(name, value);
    else this.variables.set(name, value);
  }

  evaluate(node: Node | null): Promise<Value> {
    return this.interpreter.evaluate(node, this);
  }
}
