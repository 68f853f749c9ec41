import { CellRun } from "../../model/cell-run.ts";
import { readsFirst } from "../../model/mutation.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeCondition, decodeMutation } from "../../protocol/mutation-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import { mutateRow } from "../write/mutate-row.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { blockResult } from "./results.ts";

export async function handleMutate(
  regions: RegionDirectory,
  request: Decoded<typeof pb.MutateRequest>,
  call: Call,
): Promise<Encodable<typeof pb.MutateResponse>> {
  const mutation = decodeMutation(request.mutation, call.cells.take(request.mutation.associatedCellCount ?? 0));
  const condition = request.condition && decodeCondition(request.condition);
  const region = await regions.writable(request.region);
  const admission = region.admit([mutation.row]);
  if (admission) await admission;
  const { applied, results } = mutateRow(region, [mutation], condition, request.nonceGroup ?? 0n);
  await region.committed();
  if (!readsFirst(mutation.kind)) return { processed: applied };
  return { processed: condition && applied, result: applied ? blockResult(CellRun.of(results), call) : undefined };
}
