import {
  AssocNode,
  AssocSplatNode,
  type InterpolatedRegularExpressionNode,
  type RegularExpressionNode,
  SplatNode,
} from "@ruby/prism/src/nodes.js";
import { wrongType } from "./arguments.ts";
import { isEnumerable, toArray } from "./enumerable-methods.ts";
import { checkSize, notSupported } from "./errors.ts";
import { toText } from "./inspect.ts";
import { RubyRange } from "./range.ts";
import { RubyRegexp } from "./regexp.ts";
import type { Evaluators, Node, Scope } from "./scope.ts";
import { joinText } from "./text.ts";
import { RubyHash, RubySymbol, type Value } from "./values.ts";

/** The elements of an array or the arguments of a call, with each `*list` spread out. */
export async function evaluateList(nodes: readonly Node[], scope: Scope): Promise<Value[]> {
  const values: Value[] = [];
  for (const node of nodes) {
    if (node instanceof SplatNode) {
      const spread = (await scope.evaluate(node.expression)) ?? [];
      for (const value of isEnumerable(spread) ? toArray(spread) : [spread]) values.push(value);
    } else {
      values.push(await scope.evaluate(node));
    }
  }
  return values;
}

async function interpolate({ parts }: { parts: Node[] }, scope: Scope, show = toText): Promise<string> {
  const texts = (await evaluateList(parts, scope)).map(show);
  checkSize(texts.reduce((length, text) => length + text.length, 0));
  return joinText(texts);
}

async function evaluateHash({ elements }: { elements: Node[] }, scope: Scope): Promise<Value> {
  const hash = new RubyHash();
  for (const element of elements) {
    if (element instanceof AssocNode) {
      hash.set(await scope.evaluate(element.key), await scope.evaluate(element.value));
    } else {
      const other = await scope.evaluate(element instanceof AssocSplatNode ? element.value : element);
      if (!(other instanceof RubyHash)) throw wrongType("a hash", other);
      for (const [key, value] of other.pairs()) hash.set(key, value);
    }
  }
  return hash;
}

function regexp(source: string, node: RegularExpressionNode | InterpolatedRegularExpressionNode): Promise<Value> {
  if (node.isExtended()) throw notSupported("the flag x", "write the pattern without spaces and comments");
  return RubyRegexp.compile(source, (node.isMultiLine() ? "m" : "") + (node.isIgnoreCase() ? "i" : ""));
}

const patternText = (part: Value): string => (part instanceof RubyRegexp ? part.embedded() : toText(part));

export const LITERALS: Evaluators = {
  NilNode: () => null,
  TrueNode: () => true,
  FalseNode: () => false,
  IntegerNode: (node, scope) => scope.source.integer(node),
  FloatNode: (node) => node.value,
  StringNode: (node, scope) => scope.source.string(node),
  InterpolatedStringNode: interpolate,
  EmbeddedStatementsNode: (node, scope) => scope.evaluate(node.statements),
  EmbeddedVariableNode: (node, scope) => scope.evaluate(node.variable),
  SymbolNode: (node) => new RubySymbol(node.unescaped.value),
  InterpolatedSymbolNode: async (node, scope) => new RubySymbol(await interpolate(node, scope)),
  RegularExpressionNode: (node) => regexp(node.unescaped.value, node),
  InterpolatedRegularExpressionNode: async (node, scope) => regexp(await interpolate(node, scope, patternText), node),
  ArrayNode: (node, scope) => evaluateList(node.elements, scope),
  HashNode: evaluateHash,
  KeywordHashNode: evaluateHash,
  RangeNode: async (node, scope) =>
    new RubyRange(await scope.evaluate(node.left), await scope.evaluate(node.right), node.isExcludeEnd()),
};
