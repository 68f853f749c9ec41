import { type Address, formatAddress } from "../../model/server-name.ts";

/** Where clients reach the cluster. A gateway is left out if this process does not run it. */
export interface Addresses {
  /** `HOST:PORT,...`, perhaps with the parent znode after it. */
  readonly zookeeper: string;
  readonly rest?: Address | undefined;
  readonly thrift?: Address | undefined;
}

interface Snippet {
  readonly title: string;
  readonly code: string;
}

interface Target extends Addresses {
  readonly table: string;
  readonly tls: boolean;
}

/** False stands for a line that does not apply. */
type Lines = (string | false)[];

/** Where a gateway listens that the lines have their user start. The usual ports may be this server's own. */
const OWN_GATEWAYS = { rest: { host: "localhost", port: 8081 }, thrift: { host: "localhost", port: 9091 } };
const TLS_FLAGS = "--tls-cert client.pem --tls-key client.key --tls-ca ca.pem";
const TLS_SETTINGS = [
  ["hbase.client.netty.tls.enabled", "true"],
  ["hbase.rpc.tls.keystore.location", "client-and-key.pem"],
  ["hbase.rpc.tls.truststore.location", "ca.pem"],
];

/** A string that means the same in Java, Python and JavaScript. */
const literal = (text: string): string => JSON.stringify(text);
const literals = (texts: readonly string[]): string => texts.map(literal).join(", ");
const shellWord = (text: string): string => (/^[\w.,:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function startGateway(role: "rest" | "thrift", { zookeeper, tls }: Target): string {
  const command = `minke ${role} -p ${OWN_GATEWAYS[role].port} --zookeeper ${shellWord(zookeeper)}`;
  return `# First start a gateway: ${tls ? `${command} --plain ${TLS_FLAGS}` : command}`;
}

function shell({ zookeeper, tls }: Target): Lines {
  const command = `minke shell --zookeeper ${shellWord(zookeeper)}`;
  return tls ? [`${command} \\`, `  ${TLS_FLAGS}`] : [command];
}

function curl(target: Target): Lines {
  const { rest, table } = target;
  const tls = target.tls && rest !== undefined;
  const url = `${tls ? "https" : "http"}://${formatAddress(rest ?? OWN_GATEWAYS.rest)}/${encodeURI(table)}/*?limit=10`;
  return [
    !rest && startGateway("rest", target),
    "curl -H 'Accept: application/json' \\",
    tls && "  --cert client.pem --key client.key --cacert ca.pem \\",
    `  ${shellWord(url)}`,
  ];
}

function spark({ zookeeper, table, tls }: Target): Lines {
  const options = [["zookeeper", zookeeper], ...(tls ? TLS_SETTINGS : []), ["table", table]];
  return [
    '# pyspark --jars "$(minke spark-jar)"',
    '(spark.read.format("minke")',
    ...options.map((option) => `    .option(${literals(option)})`),
    "    .load().show())",
  ];
}

function python(target: Target): Lines {
  // happybase has no TLS, so then it needs a plain gateway on its own machine.
  const thrift = target.tls ? undefined : target.thrift;
  const { host, port } = thrift ?? OWN_GATEWAYS.thrift;
  return [
    !thrift && startGateway("thrift", target),
    "import happybase",
    "",
    `connection = happybase.Connection(${literal(host)}, ${port})`,
    `for key, cells in connection.table(${literal(target.table)}).scan(limit=10):`,
    "    print(key, cells)",
  ];
}

function java({ zookeeper, table, tls }: Target): Lines {
  const [, quorum = "", parent] = /^([^/]*)(\/.*)?$/.exec(zookeeper) ?? [];
  const settings = [["hbase.zookeeper.quorum", quorum]];
  if (parent) settings.push(["zookeeper.znode.parent", parent]);
  if (tls) settings.push(...TLS_SETTINGS);
  return [
    "Configuration conf = HBaseConfiguration.create();",
    ...settings.map((setting) => `conf.set(${literals(setting)});`),
    "try (Connection hbase = ConnectionFactory.createConnection(conf)) {",
    `  Table table = hbase.getTable(TableName.valueOf(${literal(table)}));`,
    "  for (Result row : table.getScanner(new Scan().setLimit(10)))",
    "    System.out.println(row);",
    "}",
  ];
}

const node = ({ zookeeper, table, tls }: Target): Lines => [
  tls && 'import { readFileSync as read } from "node:fs";',
  'import { connect } from "minke";',
  "",
  tls && 'const tls = { cert: read("client.pem"), key: read("client.key"), ca: read("ca.pem") };',
  `const client = await connect(${tls ? `{ zookeeper: ${literal(zookeeper)}, tls }` : literal(zookeeper)});`,
  `for await (const row of client.table(${literal(table)}).scan({ limit: 10 }))`,
  "  console.log(row);",
  "await client.close();",
];

const CLIENTS = { Shell: shell, REST: curl, Spark: spark, Python: python, Java: java, Node: node };

/** Lines to copy for each kind of client. They read `table`, so that they run as they are. */
export function snippetsFor(addresses: Addresses, table: string, tls: boolean): Snippet[] {
  return Object.entries(CLIENTS).map(([title, linesFor]) => {
    const lines = linesFor({ ...addresses, table, tls }).filter((line) => line !== false);
    return { title, code: lines.join("\n") };
  });
}
