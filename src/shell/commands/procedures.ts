import type { ProcedureInfo } from "../../client/upkeep.ts";
import { RubyTime } from "../ruby/time.ts";
import type { Commands } from "./command.ts";

const brief = ({ id, name, state }: ProcedureInfo): string => `${id} ${name} ${state}`;

const line = (procedure: ProcedureInfo): string =>
  ` ${brief(procedure)} ${new RubyTime(procedure.submittedAtMs)} ${new RubyTime(procedure.updatedAtMs)} ${procedure.table}`.trimEnd();

export const PROCEDURE_COMMANDS: Commands = {
  list_procedures: {
    parameters: "",
    arity: [0, 0],
    about: "Lists the master's operations that are running or have ended lately.",
    async run({ admin, report }) {
      const procedures = await admin.upkeep.procedures();
      report.answer(
        ["PID Name State Submitted Last_Update Parameters", ...procedures.map(line)],
        procedures.map((procedure) => ({ ...procedure })),
      );
      report.total(procedures.length);
    },
  },
  list_locks: {
    parameters: "",
    arity: [0, 0],
    about: "Lists the tables that an operation holds, and the operations that wait for them.",
    async run({ admin, report }) {
      const locks = await admin.upkeep.locks();
      report.answer(
        locks.flatMap(({ resourceType, resource, type, owner, sharedCount, waiting }) => [
          `${resourceType}(${resource})`,
          `Lock type: ${type}, ${owner ? `procedure: ${brief(owner)}` : `count: ${sharedCount}`}`,
          ...(waiting.length > 0 ? ["Waiting procedures", ...waiting.map(line)] : []),
          "",
        ]),
        locks.map(({ resourceType, resource, type, owner, waiting }) => ({
          resourceType,
          resource,
          type,
          owner: owner?.id ?? null,
          waiting: waiting.map(({ id }) => id).join(" "),
        })),
      );
    },
  },
};
