import { setTimeout as delay } from "node:timers/promises";
import { HBaseError } from "../model/errors.ts";
import type { Encodable } from "../model/protobuf.ts";
import { fromJavaException } from "../protocol/exceptions.ts";
import { MasterService, ProcedureState } from "../protocol/messages/master.ts";
import type { Method } from "../protocol/service.ts";
import type { Cluster } from "./cluster.ts";
import { NONCE_GROUP, newNonce } from "./writes.ts";

const FIRST_POLL_MS = 2;
const LONGEST_POLL_MS = 200;

/** Asks until the answer is yes, for as long as the servers keep answering. */
export async function pollUntil(isDone: () => Promise<boolean | undefined>): Promise<void> {
  for (let pauseMs = FIRST_POLL_MS; !(await isDone()); pauseMs = Math.min(pauseMs * 1.5, LONGEST_POLL_MS)) {
    await delay(pauseMs);
  }
}

/** Starts a change on the master, under a nonce that makes a retry harmless, and waits for its end. */
export async function runProcedure<M extends Method>(
  cluster: Cluster,
  method: M,
  request: Encodable<M["request"]>,
): Promise<void> {
  const once = { ...request, nonceGroup: NONCE_GROUP, nonce: newNonce() };
  const { procId } = (await cluster.callMaster(method, once)) as { procId?: bigint };
  if (procId === undefined) return;
  await pollUntil(async () => {
    const { state, exception } = await cluster.callMaster(MasterService.getProcedureResult, { procId });
    if (state === ProcedureState.NotFound) {
      const message = `The master no longer knows how ${method.name} ended. Check whether it took effect`;
      throw new HBaseError("UnknownOutcomeException", message);
    }
    const failure = exception?.genericException;
    if (failure) throw fromJavaException(failure.className ?? "", failure.message ?? "");
    return state !== ProcedureState.Running;
  });
}
