import { HBaseError, unsupported } from "../model/errors.ts";
import type { Namespace } from "../model/schema.ts";
import { checkNamespaceName, DEFAULT_NAMESPACE, namespaceOf, SYSTEM_NAMESPACE } from "../model/table-name.ts";
import { byName, type Catalog, nameOf } from "./catalog.ts";
import { checkStorableName } from "./schema-rules.ts";

export function namespaceNamed(catalog: Catalog, name: string): Namespace {
  const namespace = catalog.namespaces.find((each) => each.name === name);
  if (namespace === undefined) throw new HBaseError("NamespaceNotFoundException", name);
  return namespace;
}

function withNamespace(catalog: Catalog, namespace: Namespace): Catalog {
  const quota = Object.keys(namespace.configuration).find((key) => key.startsWith("hbase.namespace.quota."));
  if (quota !== undefined) throw unsupported(`namespace quotas (${quota})`);
  const others = catalog.namespaces.filter((each) => each.name !== namespace.name);
  return { ...catalog, namespaces: [...others, namespace].sort(byName) };
}

export function createNamespace(catalog: Catalog, namespace: Namespace): Catalog {
  checkStorableName(namespace.name, "namespace");
  checkNamespaceName(namespace.name);
  if (catalog.namespaces.some((each) => each.name === namespace.name))
    throw new HBaseError("NamespaceExistException", namespace.name);
  return withNamespace(catalog, namespace);
}

export function modifyNamespace(catalog: Catalog, namespace: Namespace): Catalog {
  namespaceNamed(catalog, namespace.name);
  return withNamespace(catalog, namespace);
}

export function deleteNamespace(catalog: Catalog, name: string): Catalog {
  const namespace = namespaceNamed(catalog, name);
  if (name === DEFAULT_NAMESPACE || name === SYSTEM_NAMESPACE) {
    throw new HBaseError("ConstraintException", `Reserved namespace ${name} cannot be removed.`);
  }
  const tables = catalog.tables.filter((table) => namespaceOf(nameOf(table)) === name).length;
  if (tables > 0) {
    throw new HBaseError(
      "ConstraintException",
      `Only empty namespaces can be removed. Namespace ${name} has ${tables} tables`,
    );
  }
  return { ...catalog, namespaces: catalog.namespaces.filter((each) => each !== namespace) };
}
