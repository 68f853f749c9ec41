import { expect, test, vi } from "vitest";
import { connectOptionsOf } from "../../src/client/site-configuration.ts";
import { parseSiteXml } from "../../src/client/site-file.ts";

const QUORUM = "hbase.zookeeper.quorum";
const property = ([name, value]) => `<property>\n<name>${name}</name>\n<value> ${value} </value></property>`;
const site = (content) => `<?xml version="1.0"?><configuration>${content}</configuration>`;
const siteOf = (values) =>
  site(`${Object.entries(values).map(property).join("")}<!-- ${property([QUORUM, "old"])} -->`);
const variable = (name) => `\${${name}}`;

test.each([
  [{}, { zookeeper: "localhost:2181" }],
  [
    { [QUORUM]: "a, b:2", "hbase.zookeeper.property.clientPort": "9", "zookeeper.znode.parent": "/h" },
    { zookeeper: "a:9,b:2/h" },
  ],
  [
    { "hbase.client.bootstrap.servers": "m:1", "hbase.rpc.timeout": "5", "hbase.client.operation.timeout": "" },
    { bootstrap: "m:1", rpcTimeoutMs: 5 },
  ],
  [{ [QUORUM]: "a", "hbase.masters": "m", "hbase.client.registry.impl": "x.MasterRegistry" }, { bootstrap: "m" }],
  [{ [QUORUM]: "a&#44;<![CDATA[b]]>" }, { zookeeper: "a:2181,b:2181" }],
  [{ [QUORUM]: variable("host"), host: variable("env.SITE_HOST") }, { zookeeper: "z:2181" }],
  [{ [QUORUM]: variable("env.SITE_UNSET:-y") }, { zookeeper: "y:2181" }],
])("reads an hbase-site.xml with %o", (values, expected) => {
  vi.stubEnv("SITE_HOST", "z");
  expect(connectOptionsOf(parseSiteXml(siteOf(values)))).toEqual(expected);
});

test("takes a byte-order mark, and a property written as attributes", () => {
  expect(parseSiteXml(`\uFEFF${site('<property name="a" value="1"/>')}`)).toEqual({ a: "1" });
});

test("a value that holds itself stops growing", () => {
  expect(parseSiteXml(siteOf({ a: variable("a").repeat(9) })).a.length).toBeLessThan(1000);
});

test.each([
  ["no <configuration> element", "<project/>"],
  ["unclosed tag", `<configuration>${property([QUORUM, "a"])}`],
  ["<xi:include> is not supported", site('<xi:include href="other.xml"/>')],
  ["Cannot read hbase.rpc.timeout: '5s'", siteOf({ "hbase.rpc.timeout": "5s" })],
])("refuses a file that would else be misread: %s", (message, xml) => {
  expect(() => connectOptionsOf(parseSiteXml(xml))).toThrow(message);
});
