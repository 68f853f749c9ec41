import { andThen } from "../../model/deferred.ts";
import { readsFirst } from "../../model/mutation.ts";
import type { Decoded, Encodable } from "../../model/protobuf.ts";
import type * as pb from "../../protocol/messages/client.ts";
import { decodeCondition } from "../../protocol/mutation-codec.ts";
import type { Call } from "../../protocol/server/call.ts";
import { mutateRow } from "../write/mutate-row.ts";
import type { RegionDirectory } from "./region-directory.ts";
import { blockResult } from "./results.ts";
import { takeMutation } from "./take-mutation.ts";

type Response = Encodable<typeof pb.MutateResponse>;

/** It changes the row before it returns if it can, so that the connection is charged for the time. */
export function handleMutate(
  regions: RegionDirectory,
  request: Decoded<typeof pb.MutateRequest>,
  call: Call,
): Response | Promise<Response> {
  const condition = request.condition && decodeCondition(request.condition);
  return andThen(takeMutation(request.mutation, call.cells, call), (mutation) =>
    andThen(regions.writable(request.region), async (region) => {
      const admission = region.admit([mutation.row]);
      if (admission) await admission;
      call.checkWanted();
      const write = (): ReturnType<typeof mutateRow> =>
        mutateRow(region, [mutation], condition, request.nonceGroup ?? 0n, call);
      const outcome = admission ? region.locks.afterWaiting(call.slice, write) : write();
      const { applied, results } = outcome instanceof Promise ? await outcome : outcome;
      await region.committed();
      if (!readsFirst(mutation.kind)) return { processed: applied };
      return { processed: condition && applied, result: applied ? blockResult(results, call) : undefined };
    }),
  );
}
