import { expect, test } from "vitest";
import { EMPTY_CATALOG, withFolders } from "../../src/master/catalog.ts";
import { Placement } from "../../src/master/placement.ts";
import { truncateRegion } from "../../src/master/region-changes.ts";
import { createTable } from "../../src/master/table-changes.ts";

const settings = { attributes: {}, configuration: {} };
const catalog = createTable(
  EMPTY_CATALOG,
  { name: "t", families: [{ name: "f", ...settings }], ...settings },
  [Buffer.of(1)],
  1,
);
const IDLE = { regions: [], isStopping: false };

test("a silent server holds up assignment only if an earlier master could have given it regions", () => {
  const placement = new Placement(["answers", "inherited"]);
  placement.serverJoined("newcomer");
  placement.ordersAnswered("answers", IDLE);
  expect(placement.plan(catalog).get("answers").open).toHaveLength(0);
  placement.serverLeft("inherited");
  expect(placement.plan(catalog).get("answers").open).toHaveLength(2);
});

test("a silent server is in the way only if it may hold regions, and another could serve them", () => {
  const placement = new Placement(["answers", "inherited"]);
  placement.serverJoined("newcomer");
  const inTheWay = () => [...placement.servers.keys()].filter((server) => placement.isInTheWay(server));
  for (const server of placement.servers.keys()) placement.ordersAnswered(server, undefined);
  expect(inTheWay()).toEqual([]);
  placement.ordersAnswered("answers", IDLE);
  expect(inTheWay()).toEqual(["inherited"]);
});

test("a large table is opened a thousand regions at a time, each once", () => {
  const keys = Array.from({ length: 2499 }, (_, index) => Buffer.from(String(index)));
  const large = createTable(EMPTY_CATALOG, catalog.tables[0].layout.schema, keys, 1);
  const placement = new Placement([]);
  placement.serverJoined("only");
  const regions = [];
  const counts = Array.from({ length: 4 }, () => {
    placement.ordersAnswered("only", { regions, isStopping: false });
    const changes = placement.plan(large).get("only");
    placement.ordersSent("only", changes);
    regions.push(...changes.open.map(({ name }) => ({ name, state: "open", layoutVersion: 1 })));
    return changes.open.length;
  });
  expect(counts).toEqual([1000, 1000, 500, 0]);
  expect(new Set(regions.map(({ name }) => name)).size).toBe(2500);
});

const [first, second] = catalog.tables[0].regions.map(({ name }) => name);
const holding = (...names) => ({ ...IDLE, regions: names.map((name) => ({ name, state: "open", layoutVersion: 1 })) });

test("a truncated region's successor opens only when that has closed", () => {
  const truncated = truncateRegion(withFolders(catalog, new Set([first, second])), first, 2);
  const placement = new Placement(["only"]);
  placement.ordersAnswered("only", holding(first, second));
  expect(placement.plan(truncated).get("only")).toMatchObject({ close: [first], open: [] });
  placement.ordersAnswered("only", holding(second));
  expect(placement.plan(truncated).get("only").open).toMatchObject([{ origins: [] }]);
});

test("a new master goes on offloading a server, unless no other is left", () => {
  const placement = new Placement(["drained", "other"]);
  placement.decommissioned = [{ server: "drained", isOffloaded: true }];
  placement.ordersAnswered("drained", holding(first));
  placement.ordersAnswered("other", IDLE);
  expect(placement.plan(catalog).get("drained")).toMatchObject({ close: [first], open: [] });
  placement.serverLeft("other");
  expect(placement.plan(catalog).get("drained")).toMatchObject({ close: [], open: [{ name: second }] });
});
