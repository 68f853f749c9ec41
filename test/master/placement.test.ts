import { expect, test } from "vitest";
import { EMPTY_CATALOG } from "../../src/master/catalog.ts";
import { Placement } from "../../src/master/placement.ts";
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
  const placement = new Placement(["answers", "inherited"], catalog);
  placement.serverJoined("newcomer");
  placement.ordersAnswered("answers", IDLE);
  expect(placement.plan(catalog).get("answers").open).toHaveLength(0);
  placement.serverLeft("inherited");
  expect(placement.plan(catalog).get("answers").open).toHaveLength(2);
});

test("a silent server is in the way only if it may hold regions, and another could serve them", () => {
  const placement = new Placement(["answers", "inherited"], catalog);
  placement.serverJoined("newcomer");
  const inTheWay = () => [...placement.servers.keys()].filter((server) => placement.isInTheWay(server));
  for (const server of placement.servers.keys()) placement.ordersAnswered(server, undefined);
  expect(inTheWay()).toEqual([]);
  placement.ordersAnswered("answers", IDLE);
  expect(inTheWay()).toEqual(["inherited"]);
});

test("a region whose server died with the master opens as quickly as any other, but not after a cold start", () => {
  const firstOpened = (regions) => {
    const placement = new Placement(["survivor"], catalog);
    placement.ordersAnswered("survivor", { ...IDLE, regions });
    return placement.plan(catalog).get("survivor").open[0];
  };
  expect(firstOpened([{ name: catalog.tables[0].regions[0].name, state: "open" }]).isHandover).toBe(true);
  expect(firstOpened([]).isHandover).toBe(false);
});
