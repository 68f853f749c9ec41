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
      andThen(runGet(region, get), (cells) => ({
        result: getResult(get, cells, call.peer.isAtLeast(1, 3) ? call : undefined),
      })),
    ),
  );
}

export function runGet(region: ReadableRegion, wire: WireGet): CellRun | Promise<CellRun> {
  region.checkServing();
  const get = decodeGet(wire);
  if (!(region instanceof Region))
    return wire.closestRowBefore ? getClosestRowBefore(region, get) : getRow(region, get);
  if (wire.closestRowBefore) throw unsupported("getRowOrBefore outside hbase:meta; use a reversed scan");
  checkRow(get.row);
  region.checkRow(get.row);
  return andThen(getRow(region, get), (cells) => checkRowSizes(region.families, cells));
}

/** Without a call, the cells go into the message. */
export function getResult(get: WireGet, cells: CellRun, call: Call | undefined): WireResult {
  if (get.existenceOnly) return { exists: cells.count > 0 };
  return call ? blockResult(cells, call) : inlineResult(cells);
}
