import type * as prism from "@ruby/prism/src/nodes.js";
import { itemsOf } from "./enumerable-methods.ts";
import { RubyError } from "./errors.ts";
import { isCaughtBy, RubyException } from "./exceptions.ts";
import { evaluateList } from "./literals.ts";
import { callMethod } from "./methods.ts";
import type { Evaluators, Node, Scope } from "./scope.ts";
import { isTruthy, type Value } from "./values.ts";
import { assign } from "./variables.ts";

/** A `break`, `next` or `return` on its way out. Its scope tells which loop, block or method it leaves. */
export class Jump {
  constructor(
    readonly kind: "break" | "next" | "return",
    readonly value: Value,
    readonly scope: Scope,
  ) {}
}

export const isJump = (thrown: unknown, kind: Jump["kind"], scope: Scope): thrown is Jump =>
  thrown instanceof Jump && thrown.kind === kind && thrown.scope === scope;

/** The value of `work`, or of a jump of this kind from this scope. */
export async function landing(kind: Jump["kind"], scope: Scope, work: () => Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (thrown) {
    if (isJump(thrown, kind, scope)) return thrown.value;
    throw thrown;
  }
}

function jumping(
  kind: Jump["kind"],
): (node: { arguments_: prism.ArgumentsNode | null }, scope: Scope) => Promise<Value> {
  return async (node, scope) => {
    const values = await evaluateList(node.arguments_?.arguments_ ?? [], scope);
    throw new Jump(kind, values.length > 1 ? values : (values[0] ?? null), kind === "return" ? scope.home : scope);
  };
}

const holds = async (node: Node, scope: Scope): Promise<boolean> => isTruthy(await scope.evaluate(node));

const runBody = (body: Node | null, scope: Scope): Promise<Value> => landing("next", scope, () => scope.evaluate(body));

function repeating(wanted: boolean): (node: prism.WhileNode | prism.UntilNode, scope: Scope) => Promise<Value> {
  return (node, scope) =>
    landing("break", scope, async () => {
      if (node.isBeginModifier()) await runBody(node.statements, scope);
      while ((await holds(node.predicate, scope)) === wanted) await runBody(node.statements, scope);
      return null;
    });
}

/** As in Ruby, a plain `rescue` lets NotImplementedError pass, so what the shell cannot run is never hidden. */
const isRescuable = (error: unknown): error is RubyError =>
  error instanceof RubyError && error.name !== "NotImplementedError";

async function rescue(error: unknown, clause: prism.RescueNode | null, scope: Scope): Promise<Value> {
  if (clause === null || !isRescuable(error)) throw error;
  const names = clause.exceptions.map((node) => scope.source.textAt(node.location));
  if (names.length > 0 && !names.some((name) => isCaughtBy(error.name, name))) {
    return rescue(error, clause.subsequent, scope);
  }
  await assign(clause.reference, new RubyException(error), scope);
  const { interpreter } = scope;
  const outer = interpreter.rescued;
  interpreter.rescued = error;
  try {
    return await scope.evaluate(clause.statements);
  } finally {
    interpreter.rescued = outer;
  }
}

export const CONTROL_FLOW: Evaluators = {
  async StatementsNode(node, scope) {
    let value: Value = null;
    for (const statement of node.body) value = await scope.evaluate(statement);
    return value;
  },
  ParenthesesNode: (node, scope) => scope.evaluate(node.body),
  IfNode: async (node, scope) =>
    scope.evaluate((await holds(node.predicate, scope)) ? node.statements : node.subsequent),
  UnlessNode: async (node, scope) =>
    scope.evaluate((await holds(node.predicate, scope)) ? node.elseClause : node.statements),
  ElseNode: (node, scope) => scope.evaluate(node.statements),
  async AndNode(node, scope) {
    const left = await scope.evaluate(node.left);
    return isTruthy(left) ? scope.evaluate(node.right) : left;
  },
  async OrNode(node, scope) {
    const left = await scope.evaluate(node.left);
    return isTruthy(left) ? left : scope.evaluate(node.right);
  },
  async CaseNode(node, scope) {
    const subject = await scope.evaluate(node.predicate);
    for (const { conditions, statements } of node.conditions as prism.WhenNode[]) {
      for (const test of await evaluateList(conditions, scope)) {
        if (isTruthy(node.predicate ? await callMethod(test, "===", [subject]) : test)) {
          return scope.evaluate(statements);
        }
      }
    }
    return scope.evaluate(node.elseClause);
  },
  WhileNode: repeating(true),
  UntilNode: repeating(false),
  ForNode: (node, scope) =>
    landing("break", scope, async () => {
      const collection = await scope.evaluate(node.collection);
      for (const item of itemsOf(collection)) {
        await assign(node.index, item, scope);
        await runBody(node.statements, scope);
      }
      return collection;
    }),
  BreakNode: jumping("break"),
  NextNode: jumping("next"),
  ReturnNode: jumping("return"),
  async BeginNode(node, scope) {
    try {
      return await scope.evaluate(node.statements).then(
        (value) => (node.elseClause ? scope.evaluate(node.elseClause) : value),
        (error) => rescue(error, node.rescueClause, scope),
      );
    } finally {
      await scope.evaluate(node.ensureClause?.statements ?? null);
    }
  },
  async RescueModifierNode(node, scope) {
    try {
      return await scope.evaluate(node.expression);
    } catch (error) {
      if (!isRescuable(error)) throw error;
      return scope.evaluate(node.rescueExpression);
    }
  },
};
