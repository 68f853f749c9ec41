import type { CellRun } from "../../model/cell-run.ts";
import { andThen } from "../../model/deferred.ts";
import { unsupported } from "../../model/errors.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { checkRow } from "../../protocol/mutation-codec.ts";
import { decodeGet } from "../../protocol/query-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import { getClosestRowBefore, getRow } from "../read/get.ts";
import type { ReadableRegion } from "../read/readable-region.ts";
import { checkRowSizes } from "../read/row-size-limit.ts";
import type { Caller } from "../read/scan-page.ts";
import { Region } from "../region.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { blockResult, inlineResult, type WireResult } from "./results.ts";

type WireGet = Decoded<typeof pb.Get>;
type Response = Encodable<typeof pb.GetResponse>;

export function handleGet(
  regions: RegionDirectory,
  request: Decoded<typeof pb.GetRequest>,
  call: Call,
): Response | Promise<Response> {
  const { get } = request;
  return andThen(regions.readable(request.region), (region) =>
    andThen(region.prepareRows([get.row]), () =>
      // Clients before 1.3 do not look for a get's cells in the cell block.
      andThen(runGet(region, get, call), (cells) => ({
        result: getResult(get, cells, call, call.peer.isAtLeast(1, 3)),
      })),
    ),
  );
}

export function runGet(region: ReadableRegion, wire: WireGet, caller: Caller): CellRun | Promise<CellRun> {
  region.checkServing();
  const get = decodeGet(wire);
  if (!(region instanceof Region))
    return wire.closestRowBefore ? getClosestRowBefore(region, get, caller) : getRow(region, get, caller);
  if (wire.closestRowBefore) throw unsupported("getRowOrBefore outside hbase:meta; use a reversed scan");
  checkRow(get.row);
  region.checkRow(get.row);
  return andThen(getRow(region, get, caller), (cells) => checkRowSizes(region.families, cells));
}

export function getResult(get: WireGet, cells: CellRun, call: Call, usesBlock: boolean): WireResult {
  if (get.existenceOnly) return { exists: cells.count > 0 };
  return usesBlock ? blockResult(cells, call) : inlineResult(cells, call);
}
