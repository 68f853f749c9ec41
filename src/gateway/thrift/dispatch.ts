import { ERROR_PACKAGES, HBaseError, messageOf } from "../../model/errors.ts";
import type { Envelope, Message } from "./message-reader.ts";
import { encodeListReply, encodeMessage, PagedList, type Reply } from "./message-writer.ts";
import type { Call, Context, Method } from "./method.ts";
import { READ_METHODS } from "./read-methods.ts";
import { ApplicationException, ApplicationFault } from "./structs.ts";
import { TABLE_METHODS } from "./table-methods.ts";
import { MessageType } from "./wire.ts";
import { WRITE_METHODS } from "./write-methods.ts";

export const METHODS: ReadonlyMap<string, Method> = new Map(
  Object.entries({ ...TABLE_METHODS, ...READ_METHODS, ...WRITE_METHODS }),
);

/** Thrift 2's methods. Those that share a name with one of Thrift 1 give themselves away by their parameters. */
const THRIFT_2_METHODS = new Set(
  `addColumnFamily append checkAndDelete checkAndMutate checkAndPut clearSlowLogResponses closeScanner createNamespace
  createTable deleteColumnFamily deleteMultiple deleteNamespace deleteSingle deleteTable disableTable enableTable exists
  existsAll get getAllRegionLocations getMultiple getNamespaceDescriptor getRegionLocation getScannerResults
  getScannerRows getSlowLogResponses getTableDescriptor getTableDescriptors getTableDescriptorsByNamespace
  getTableDescriptorsByPattern getTableNamesByNamespace getTableNamesByPattern increment isTableAvailable
  isTableAvailableWithSplit isTableDisabled isTableEnabled listNamespaceDescriptors listNamespaces modifyColumnFamily
  modifyNamespace modifyTable mutateRow openScanner put putMultiple tableExists truncateTable`.split(/\s+/),
);

interface Answer extends Reply {
  readonly error?: unknown;
}

/** A failure outside the interface, which every client can read. */
interface Fault {
  readonly type: number;
  readonly reason: string;
}

export const encodeFault = (envelope: Envelope, { type, reason }: Fault): Buffer =>
  encodeMessage({ ...envelope, type: MessageType.Exception }, ApplicationException, {
    type,
    message: Buffer.from(reason),
  });

function refusalOf({ envelope: { name, type }, wellTyped }: Message): Fault | undefined {
  const { InvalidMessageType, ProtocolError, UnknownMethod } = ApplicationFault;
  if (type !== MessageType.Call && type !== MessageType.Oneway) {
    return { type: InvalidMessageType, reason: `A server takes only calls, but this message is of type ${type}` };
  }
  if (METHODS.has(name) && wellTyped) return undefined;
  if (THRIFT_2_METHODS.has(name)) {
    const reason = `Minke does not support Thrift 2, and this is its '${name}'; use a Thrift 1 client such as happybase, or REST`;
    return { type: UnknownMethod, reason };
  }
  if (METHODS.has(name)) return { type: ProtocolError, reason: `A parameter of '${name}' has the wrong type` };
  return { type: UnknownMethod, reason: `Invalid method name: '${name}'` };
}

/** Programs tell an IOError's cause from the Java class that its message starts with. */
function failureOf(method: Method, error: unknown): Record<string, unknown> {
  const code = error instanceof HBaseError ? error.code : "DoNotRetryIOException";
  const declared = method.failures.find((name) => name === code);
  const inPackage = (ERROR_PACKAGES as Record<string, string | undefined>)[code];
  const className = inPackage === undefined ? code : `org.apache.hadoop.hbase.${inPackage}${code}`;
  const message = declared ? messageOf(error) : `${className}: ${messageOf(error)}`;
  return { [declared ?? "IOError"]: { message: Buffer.from(message) } };
}

/** Runs a call. Whatever goes wrong becomes an answer, so the connection can go on. */
export async function answer(context: Context, message: Message, call: Call): Promise<Answer> {
  const refusal = refusalOf(message);
  if (refusal) {
    return { chunks: [encodeFault(message.envelope, refusal)], error: new HBaseError("Refused", refusal.reason) };
  }
  const method = METHODS.get(message.envelope.name) as Method;
  const envelope = { ...message.envelope, type: MessageType.Reply };
  try {
    const success = await method.run(context, message.body, call);
    if (method.result?.kind !== "list") return { chunks: [encodeMessage(envelope, method.reply, { success })] };
    const list = success instanceof PagedList ? success : PagedList.of(method.result.element, success as unknown[]);
    return await encodeListReply(envelope, list);
  } catch (error) {
    call.cursor?.lose();
    return { chunks: [encodeMessage(envelope, method.reply, failureOf(method, error))], error };
  }
}
