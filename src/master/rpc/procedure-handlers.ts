import { badRequest, messageOf } from "../../model/errors.ts";
import type { Encodable } from "../../model/protobuf.ts";
import { toJavaException } from "../../protocol/exceptions.ts";
import { TableName } from "../../protocol/messages/common.ts";
import { ProcedureState } from "../../protocol/messages/master.ts";
import {
  type ForeignException,
  type ListedProcedure,
  LOCK_TYPES,
  PROCEDURE_STATES,
  RESOURCE_TYPES,
  TABLE_NAME_TYPE,
} from "../../protocol/messages/procedures.ts";
import { encodeTableName } from "../../protocol/schema-codec.ts";
import type { Procedure } from "../procedures.ts";
import type { ActiveMaster, MasterHandlers } from "./procedure-call.ts";

const asException = (error: unknown): Encodable<typeof ForeignException> => ({
  genericException: { className: toJavaException(error).className, message: messageOf(error) },
});

function encodeProcedure(procedure: Procedure): Encodable<typeof ListedProcedure> {
  const { id, kind, table, outcome } = procedure;
  const error = outcome.state === "finished" ? outcome.error : undefined;
  const ending = error ? "FAILED" : "SUCCESS";
  const state = outcome.state === "running" ? "RUNNABLE" : ending;
  return {
    className: `${kind}Procedure`,
    procId: id,
    submittedTime: BigInt(procedure.submittedAtMs),
    lastUpdate: BigInt(procedure.updatedAtMs),
    state: PROCEDURE_STATES.indexOf(state) + 1,
    exception: error ? asException(error) : undefined,
    parameters: table ? [{ type: TABLE_NAME_TYPE, value: TableName.encode(encodeTableName(table)) }] : [],
  };
}

export function procedureHandlers(active: ActiveMaster): MasterHandlers {
  return {
    getProcedureResult: ({ procId }) => {
      const outcome = active().procedures.outcomeOf(procId);
      if (outcome === undefined) {
        // Java's clients take a bare "not found" for success, but look at the exception whatever the state.
        const message = `The outcome of procedure ${procId} is unknown, as after a change of master. Check whether it took effect`;
        return { state: ProcedureState.NotFound, exception: asException(badRequest(message)) };
      }
      if (outcome.state === "running") return { state: ProcedureState.Running };
      return { state: ProcedureState.Finished, exception: outcome.error ? asException(outcome.error) : undefined };
    },
    // An operation is one change of the catalog, so there is no point at which it could be rolled back.
    AbortProcedure: () => ({ isAborted: false }),
    GetProcedures: () => ({ procedures: active().procedures.list().map(encodeProcedure) }),
    GetLocks: () => ({
      locks: [...active().procedures.turns()].map(([table, procedures]) => {
        const [owner, ...waiting] = procedures.map(encodeProcedure);
        return {
          resourceType: RESOURCE_TYPES.indexOf("TABLE") + 1,
          resourceName: table,
          lockType: LOCK_TYPES.indexOf("EXCLUSIVE") + 1,
          owner,
          sharedCount: 0,
          waiting,
        };
      }),
    }),
  };
}
