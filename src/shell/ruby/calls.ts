import * as prism from "@ruby/prism/src/nodes.js";
import { didYouMean } from "../../model/spelling.ts";
import { arityProblem, wrongType } from "./arguments.ts";
import { isJump, Jump, landing } from "./control-flow.ts";
import { argumentError, notSupported, RubyError } from "./errors.ts";
import { evaluateList } from "./literals.ts";
import { callMethod, callNative, methodBlock } from "./methods.ts";
import { punctuationHint } from "./parser.ts";
import { type Evaluators, type Node, Scope } from "./scope.ts";
import { type Block, type Native, RubySymbol, type Value } from "./values.ts";
import { assign } from "./variables.ts";

const MAX_CALL_DEPTH = 5000;

function checkParameters(parameters: prism.ParametersNode | null): void {
  if (parameters && (parameters.keywords.length > 0 || parameters.keywordRest || parameters.block)) {
    throw notSupported("keyword and block parameters", "take a hash, and use yield");
  }
}

async function bind(parameters: prism.ParametersNode | null, given: readonly Value[], scope: Scope): Promise<void> {
  if (parameters === null) return;
  const values = [...given];
  const { requireds, optionals, rest, posts } = parameters;
  for (const parameter of requireds) await assign(parameter, values.shift() ?? null, scope);
  for (const parameter of optionals as prism.OptionalParameterNode[]) {
    const value = values.length > posts.length ? values.shift() : await scope.evaluate(parameter.value);
    await assign(parameter, value ?? null, scope);
  }
  if (rest instanceof prism.RestParameterNode) {
    await assign(rest, values.splice(0, values.length - posts.length), scope);
  }
  for (const parameter of posts) await assign(parameter, values.shift() ?? null, scope);
}

function define(node: prism.DefNode, outer: Scope): Native {
  const { parameters } = node;
  const { interpreter, source } = outer;
  checkParameters(parameters);
  const least = parameters ? parameters.requireds.length + parameters.posts.length : 0;
  const most = parameters?.rest ? Number.POSITIVE_INFINITY : least + (parameters?.optionals.length ?? 0);
  return async (args) => {
    const problem = arityProblem(args.values.length, least, most);
    if (problem !== undefined) throw argumentError(problem);
    const scope = new Scope(interpreter, source, node.locals);
    scope.block = args.optionalBlock();
    try {
      if (++interpreter.callDepth > MAX_CALL_DEPTH) throw new RubyError("SystemStackError", "stack level too deep");
      await bind(parameters, args.rest(), scope);
      return await landing("return", scope, () => scope.evaluate(node.body));
    } finally {
      interpreter.callDepth--;
    }
  };
}

const countOf = ({ requireds, optionals, rest, posts }: prism.ParametersNode): number =>
  requireds.length + optionals.length + posts.length + (rest === null ? 0 : 1);

/** A `break` in the block leaves the call that was given it, so it goes on as a jump from `caller`. */
function closure(node: prism.BlockNode, caller: Scope): Block {
  if (node.parameters !== null && !(node.parameters instanceof prism.BlockParametersNode)) {
    throw notSupported("unnamed block parameters", "name them, as in { |x| ... }");
  }
  const parameters = node.parameters?.parameters ?? null;
  checkParameters(parameters);
  // A block with several parameters takes the elements of a lone array.
  const spreads = parameters !== null && countOf(parameters) > 1;
  return async (...values) => {
    const scope = caller.inner(node.locals);
    await bind(parameters, spreads && values.length === 1 && Array.isArray(values[0]) ? values[0] : values, scope);
    try {
      return await landing("next", scope, () => scope.evaluate(node.body));
    } catch (thrown) {
      throw isJump(thrown, "break", scope) ? new Jump("break", thrown.value, caller) : thrown;
    }
  };
}

async function blockOf(node: Node | null, caller: Scope): Promise<Block | undefined> {
  if (node instanceof prism.BlockNode) return closure(node, caller);
  if (!(node instanceof prism.BlockArgumentNode)) return undefined;
  const name = await caller.evaluate(node.expression);
  if (!(name instanceof RubySymbol)) throw wrongType("a block, or a name such as &:to_s", name);
  return methodBlock(name);
}

function unknownName(node: prism.CallNode, scope: Scope): RubyError {
  const { name } = node;
  const { functions, locals, refusals } = scope.interpreter;
  const refusal = refusals.get(name);
  if (refusal !== undefined) return new RubyError("NotImplementedError", refusal);
  const suggestion = didYouMean(name, [...functions.keys(), ...locals.keys()]);
  if (node.isVariableCall()) {
    // A bare word is as often a table's name without its quotes as it is a slip.
    const remedy = punctuationHint(name) || `; put text in quotes${suggestion || ", or type help"}`;
    return new RubyError("NameError", `no command or variable is named '${name}'${remedy}`);
  }
  const remedy = punctuationHint(name) || suggestion || "; type help for the commands, or help 'ruby'";
  return new RubyError("NoMethodError", `no command is named '${name}'${remedy}`);
}

async function call(node: prism.CallNode, scope: Scope): Promise<Value> {
  const { name } = node;
  const local = node.isVariableCall() ? scope.get(name) : undefined;
  if (local !== undefined) return local;
  if (node.receiver === null && name === "block_given?") return scope.block !== undefined;
  const native = node.receiver === null ? scope.interpreter.functions.get(name) : undefined;
  if (node.receiver === null && native === undefined) throw unknownName(node, scope);
  const receiver = await scope.evaluate(node.receiver);
  if (receiver === null && node.isSafeNavigation()) return null;
  const values = await evaluateList(node.arguments_?.arguments_ ?? [], scope);
  const invoke = (block?: Block): Promise<Value> =>
    native ? callNative(native, name, values, block) : callMethod(receiver, name, values, block);
  if (node.block === null) return invoke();
  const caller = scope.inner([]);
  return landing("break", caller, async () => invoke(await blockOf(node.block, caller)));
}

export const CALLS: Evaluators = {
  CallNode: call,
  DefNode(node, scope) {
    if (node.receiver !== null) throw notSupported("methods on objects", "define a plain method, as in def name");
    scope.interpreter.functions.set(node.name, define(node, scope));
    return new RubySymbol(node.name);
  },
  async YieldNode(node, scope) {
    if (scope.block === undefined) throw new RubyError("LocalJumpError", "no block given (yield)");
    return scope.block(...(await evaluateList(node.arguments_?.arguments_ ?? [], scope)));
  },
};
