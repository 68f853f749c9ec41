// Runs the part of Ruby that shell scripts use, straight from Prism's syntax tree. A whole Ruby, such as
// ruby.wasm, would take far longer to start than the shell may.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { ProgramNode } from "@ruby/prism/src/nodes.js";
import { HBaseError } from "../../model/errors.ts";
import { CALLS } from "./calls.ts";
import { CONTROL_FLOW, Jump } from "./control-flow.ts";
import { argumentError, notSupported, RubyError, USE_A_CLIENT } from "./errors.ts";
import { LITERALS } from "./literals.ts";
import { type Evaluators, type Node, Scope } from "./scope.ts";
import type { Source } from "./source.ts";
import { type Native, own, type Result, type Value } from "./values.ts";
import { VARIABLES } from "./variables.ts";

const EVALUATORS: Evaluators = { ...LITERALS, ...VARIABLES, ...CONTROL_FLOW, ...CALLS };

/** How often a busy script lets the event loop turn, so that Ctrl-C is seen. */
const STEPS_PER_TURN = 5000;

const ALTERNATIVES: Readonly<Record<string, readonly [what: string, alternative: string]>> = {
  ClassNode: ["classes", "use def and hashes"],
  ModuleNode: ["modules", "use def"],
  LambdaNode: ["lambdas", "use def"],
  XStringNode: ["running programs", "run the program outside and pipe its output in"],
  InterpolatedXStringNode: ["running programs", "run the program outside and pipe its output in"],
  NumberedReferenceReadNode: ["$1 and its kin", "use text[/pattern/, 1]"],
  RetryNode: ["retry", "use a while loop"],
};

function refusal(node: Node, scope: Scope): RubyError {
  const firstLine = scope.source.textAt(node.location).split("\n")[0] ?? "";
  const [what, alternative] = own(ALTERNATIVES, node.constructor.name) ?? [`'${firstLine.slice(0, 40)}'`, USE_A_CLIENT];
  return notSupported(what, alternative);
}

/** A RangeError is one of JavaScript's own limits, which an array that holds itself can reach. */
function asRubyError(thrown: unknown): unknown {
  if (thrown instanceof RangeError) return new RubyError("RangeError", thrown.message);
  return thrown instanceof HBaseError ? argumentError(thrown.message) : thrown;
}

export class Interpreter {
  /** What a call without a receiver can name. */
  readonly functions = new Map<string, Native>();
  /** Functions that are known but refused, before their arguments are looked at, each with the reason. */
  readonly refusals = new Map<string, string>();
  /** Constants, and `@` and `$` variables under their whole names. */
  readonly globals = new Map<string, Value>();
  /** The variables of the top level, which last from one statement to the next. */
  readonly locals = new Map<string, Value>();
  /** Ends the running statement. */
  signal: AbortSignal = new AbortController().signal;
  callDepth = 0;
  /** The error whose `rescue` clause is running, which a bare `raise` raises again. */
  rescued: RubyError | undefined;
  private steps = 0;

  async run(program: ProgramNode, source: Source, signal: AbortSignal): Promise<Value> {
    this.signal = signal;
    try {
      return await new Scope(this, source, program.locals, this.locals).evaluate(program.statements);
    } catch (error) {
      if (!(error instanceof Jump)) throw error;
      throw new RubyError("LocalJumpError", `${error.kind} has nothing to leave here`, { line: source.firstLine });
    }
  }

  async evaluate(node: Node | null, scope: Scope): Promise<Value> {
    if (++this.steps % STEPS_PER_TURN === 0) await nextTurn();
    this.signal.throwIfAborted();
    if (node === null) return null;
    const evaluator = EVALUATORS[node.constructor.name as keyof Evaluators] as
      | ((node: Node, scope: Scope) => Result)
      | undefined;
    try {
      if (evaluator === undefined) throw refusal(node, scope);
      return await evaluator(node, scope);
    } catch (thrown) {
      const error = asRubyError(thrown);
      if (error instanceof RubyError) error.line ??= scope.source.lineAt(node.location);
      throw error;
    }
  }
}
