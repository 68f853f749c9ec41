import { FILTER_USAGES } from "../model/filter-language.ts";
import { didYouMean } from "../model/spelling.ts";
import { COMMANDS, GROUPS, refusalOf, UNSUPPORTED } from "./commands/catalog.ts";
import type { Command } from "./commands/command.ts";
import { wrap } from "./output/readable.ts";
import { own } from "./ruby/values.ts";

const indented = (lines: Iterable<string>): string => [...lines].map((line) => `  ${line}`.trimEnd()).join("\n");

const TOPICS: Readonly<Record<string, string>> = {
  filters: `FILTER takes text in HBase's filter language:

${indented([...FILTER_USAGES.values()].sort())}

OP is one of < <= = != >= >. A comparator is binary, binaryprefix, substring, regexstring
or regexstringnocase. Join filters with AND, OR and parentheses. SKIP drops a row if one
cell fails, and WHILE ends the scan there. Write a quote inside quotes twice.

  scan 'student', FILTER => "PrefixFilter('a') AND ValueFilter(=, 'substring:lee')"
  scan 'student', FILTER => "SingleColumnValueFilter('info', 'age', >=, 'binary:21', true, true)"`,

  ruby: `Commands are Ruby. This shell runs the part of it that scripts use:

  values    'text', "text with #{code} and \\x00", numbers, :symbols, [arrays], {hashes}, 1..9, /patterns/
  control   if, unless, case, for, while, until, loop, break, next, def, yield, begin/rescue
  loops     each, each_with_index, times, upto, step, map, select and their kin
  output    puts, print, printf, p, format, '%05d' % 42
  others    the common methods of strings, numbers, arrays and hashes; rand, sleep, exit,
            Time.now, SecureRandom.uuid, Digest::MD5.hexdigest, ENV, ARGV
  Java      import, Bytes.toBytes and the other conversions, .new on filters and comparators

  1.upto(100) { |i| put 'student', 'id%03d' % i, 'info:age', 18 + rand(10) }

It has no classes, lambdas or files, and no other Java.`,

  table_help: `create and get_table return a reference, on which a table's commands can be called:

  t = get_table 'student'
  t.put 'ann', 'info:name', 'Ann'
  t.scan LIMIT => 5
  t.get_all_columns`,

  help: "help ['command' or 'group' or 'filters' or 'ruby']\n\nShows how to write a command, with examples.",
  exit: "exit [code]\n\nLeaves the shell, as Ctrl-D does.",
  quit: "quit [code]\n\nThe same as exit.",
};

export const HELP_TOPICS: readonly string[] = [...COMMANDS.keys(), ...Object.keys(GROUPS), ...Object.keys(TOPICS)];

export const usageOf = (name: string, { parameters }: Command): string => `${name} ${parameters}`.trim();

function commandHelp(name: string, command: Command): string {
  const examples = command.examples
    ? `\n\nExamples:\n${indented(command.examples.map((args) => `${name} ${args}`))}`
    : "";
  return `${usageOf(name, command)}\n\n${command.about}${examples}`;
}

function overview(): string {
  const groups = Object.entries(GROUPS).map(
    ([group, commands]) =>
      `${group.padEnd(11)}${wrap(Object.keys(commands).join(", "), 66).join(`\n${" ".repeat(13)}`)}`,
  );
  return `A first table:

  create 'student', 'info'
  put 'student', 'ann', 'info:age', 21
  get 'student', 'ann'
  scan 'student', LIMIT => 10

Quote names, and put commas between them. Bytes need double quotes: "key\\x00".

${indented(groups)}

Type help 'scan' for a command, help 'dml' for a group, or help 'filters',
help 'ruby' or table_help. Tab completes, and Ctrl-C stops a command.`;
}

export function helpText(topic: string | undefined): string {
  if (topic === undefined) return overview();
  const command = COMMANDS.get(topic);
  if (command) return commandHelp(topic, command);
  const group = own(GROUPS, topic);
  if (group) {
    return Object.entries(group)
      .map(([name, { about }]) => `${name.padEnd(24)}${about.split(/(?<=\.)\s/)[0]}`)
      .join("\n");
  }
  if (UNSUPPORTED.has(topic)) return `${refusalOf(topic)}.`;
  return (
    own(TOPICS, topic) ?? `ERROR: Invalid command or command group name: ${topic}${didYouMean(topic, HELP_TOPICS)}`
  );
}
