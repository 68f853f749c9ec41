import { decodeNamespace, encodeNamespace } from "../../protocol/schema-codec.ts";
import { type Catalog, isRecorded } from "../catalog.ts";
import { createNamespace, deleteNamespace, modifyNamespace, namespaceNamed } from "../namespace-changes.ts";
import { type ActiveMaster, type MasterHandlers, type Nonced, runProcedure } from "./procedure-call.ts";

export function namespaceHandlers(active: ActiveMaster): MasterHandlers {
  function change(kind: string, request: Nonced, apply: (catalog: Catalog) => Catalog): Promise<{ procId: bigint }> {
    const master = active();
    return runProcedure(master, request, { kind }, async (nonce) => {
      if (!isRecorded(master.catalog.current, nonce)) await master.catalog.update(apply, nonce);
    });
  }

  return {
    CreateNamespace: (request) =>
      change("CreateNamespace", request, (catalog) => createNamespace(catalog, decodeNamespace(request.namespace))),
    ModifyNamespace: (request) =>
      change("ModifyNamespace", request, (catalog) => modifyNamespace(catalog, decodeNamespace(request.namespace))),
    DeleteNamespace: (request) =>
      change("DeleteNamespace", request, (catalog) => deleteNamespace(catalog, request.name)),
    GetNamespaceDescriptor: ({ name }) => ({
      namespace: encodeNamespace(namespaceNamed(active().catalog.current, name)),
    }),
    ListNamespaces: () => ({ names: active().catalog.current.namespaces.map(({ name }) => name) }),
    ListNamespaceDescriptors: () => ({ namespaces: active().catalog.current.namespaces.map(encodeNamespace) }),
  };
}
