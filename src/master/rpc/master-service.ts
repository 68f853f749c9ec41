import { badRequest, messageOf } from "../../model/errors.ts";
import type { Encodable } from "../../model/protobuf.ts";
import { toJavaException } from "../../protocol/exceptions.ts";
import { MasterService, ProcedureState } from "../../protocol/messages/master.ts";
import type { RpcServer } from "../../protocol/server/rpc-server.ts";
import type { Master } from "../master.ts";
import { checkInOffice } from "../office.ts";
import { clusterStatus } from "./cluster-status.ts";
import { namespaceHandlers } from "./namespace-handlers.ts";
import type { ActiveMaster } from "./procedure-call.ts";
import { regionHandlers } from "./region-handlers.ts";
import { snapshotHandlers } from "./snapshot-handlers.ts";
import { tableHandlers } from "./table-handlers.ts";

const SIMPLE_AUTHENTICATION = 0;

export function serveMasterService(rpc: RpcServer, active: ActiveMaster): void {
  rpc.register(
    MasterService,
    {
      ...tableHandlers(active),
      ...namespaceHandlers(active),
      ...snapshotHandlers(active),
      ...regionHandlers(active),
      IsMasterRunning: () => ({ isMasterRunning: true }),
      // These hold always: Minke has no such mode, and refuses decommissioning and every other kind of authentication.
      IsMasterInMaintenanceMode: () => ({ enabled: false }),
      ListDecommissionedRegionServers: () => ({}),
      getSecurityCapabilities: () => ({ capabilities: [SIMPLE_AUTHENTICATION] }),
      GetClusterStatus: async () => ({ clusterStatus: await clusterStatus(active()) }),
      getProcedureResult: ({ procId }) => procedureResult(active(), procId),
    },
    () => checkInOffice(active().options.session),
  );
}

type ProcedureResult = Encodable<typeof MasterService.getProcedureResult.response>;

const asException = (error: unknown): ProcedureResult["exception"] => ({
  genericException: { className: toJavaException(error).className, message: messageOf(error) },
});

function procedureResult(master: Master, id: bigint): ProcedureResult {
  const outcome = master.procedures.outcomeOf(id);
  if (outcome === undefined) {
    // Java's clients take a bare "not found" for success, but look at the exception whatever the state.
    const message = `The outcome of procedure ${id} is unknown, as after a change of master. Check whether it took effect`;
    return { state: ProcedureState.NotFound, exception: asException(badRequest(message)) };
  }
  if (outcome.state === "running") return { state: ProcedureState.Running };
  return { state: ProcedureState.Finished, exception: outcome.error ? asException(outcome.error) : undefined };
}
