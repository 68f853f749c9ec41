// Every command and option name that HBase's shell knows.
import type { Command, Commands } from "./command.ts";
import { COUNTER_COMMANDS } from "./counters.ts";
import { GENERAL_COMMANDS } from "./general.ts";
import { NAMESPACE_COMMANDS } from "./namespaces.ts";
import { PROCEDURE_COMMANDS } from "./procedures.ts";
import { READ_COMMANDS } from "./reads.ts";
import { GET_SPLITS, REGION_COMMANDS } from "./regions.ts";
import { SCHEMA_COMMANDS } from "./schema-changes.ts";
import { SECURITY_COMMANDS, SERVER_COMMANDS } from "./servers.ts";
import { FAMILY_SETTINGS, TABLE_SETTINGS } from "./settings.ts";
import { SNAPSHOT_COMMANDS } from "./snapshots.ts";
import { TABLE_COMMANDS, TRUNCATE_COMMANDS } from "./tables.ts";
import { TOOL_COMMANDS } from "./tools.ts";
import { WRITE_COMMANDS } from "./writes.ts";

export const GROUPS: Readonly<Record<string, Commands>> = {
  general: GENERAL_COMMANDS,
  ddl: { ...SCHEMA_COMMANDS, ...TABLE_COMMANDS, ...REGION_COMMANDS },
  namespace: NAMESPACE_COMMANDS,
  dml: { ...WRITE_COMMANDS, ...COUNTER_COMMANDS, ...READ_COMMANDS, ...TRUNCATE_COMMANDS, get_splits: GET_SPLITS },
  snapshots: SNAPSHOT_COMMANDS,
  tools: { ...TOOL_COMMANDS, ...SERVER_COMMANDS },
  procedures: PROCEDURE_COMMANDS,
  security: SECURITY_COMMANDS,
};

export const COMMANDS: ReadonlyMap<string, Command> = new Map(Object.values(GROUPS).flatMap(Object.entries<Command>));

const words = (text: string): string[] => text.trim().split(/\s+/);

/** HBase's other commands, each with its group. */
export const UNSUPPORTED: ReadonlyMap<string, string> = new Map(
  Object.entries({
    tools: `close_region reopen_regions regioninfo clear_slowlog_responses get_slowlog_responses get_largelog_responses
      get_balancer_decisions get_balancer_rejections compaction_switch compact_rs clear_compaction_queues
      flush_master_store zk_dump wal_roll hlog_roll wal_roll_all hbck_chore_run catalogjanitor_run catalogjanitor_switch
      catalogjanitor_enabled cleaner_chore_run cleaner_chore_switch cleaner_chore_enabled trace list_unknownservers
      clear_block_cache`,
    replication: `add_peer remove_peer list_peers enable_peer disable_peer set_peer_replicate_all set_peer_serial
      set_peer_namespaces append_peer_namespaces remove_peer_namespaces set_peer_exclude_namespaces
      append_peer_exclude_namespaces remove_peer_exclude_namespaces show_peer_tableCFs set_peer_tableCFs
      set_peer_exclude_tableCFs append_peer_exclude_tableCFs remove_peer_exclude_tableCFs set_peer_bandwidth
      list_replicated_tables append_peer_tableCFs remove_peer_tableCFs enable_table_replication
      disable_table_replication get_peer_config list_peer_configs update_peer_config
      transit_peer_sync_replication_state peer_modification_enabled peer_modification_switch`,
    configuration: "update_config update_all_config update_rsgroup_config",
    quotas: `set_quota list_quotas list_quota_table_sizes list_quota_snapshots list_snapshot_sizes enable_rpc_throttle
      disable_rpc_throttle rpc_throttle_enabled enable_exceed_throttle_quota disable_exceed_throttle_quota`,
    security: "grant revoke user_permission",
    procedures: "abort_procedure",
    "visibility labels": "add_labels list_labels set_auths get_auths clear_auths set_visibility",
    keymeta: `enable_key_management show_key_status rotate_stk disable_key_management disable_managed_key
      refresh_managed_keys rotate_managed_key`,
    rsgroup: `list_rsgroups get_rsgroup add_rsgroup remove_rsgroup balance_rsgroup move_servers_rsgroup
      move_tables_rsgroup move_namespaces_rsgroup move_servers_tables_rsgroup move_servers_namespaces_rsgroup
      get_server_rsgroup get_table_rsgroup remove_servers_rsgroup rename_rsgroup alter_rsgroup_config
      show_rsgroup_config get_namespace_rsgroup`,
    storefiletracker: "change_sft change_sft_all",
  }).flatMap(([group, names]) => words(names).map((name) => [name, group])),
);

export const refusalOf = (command: string): string =>
  `${command} is unsupported: Minke does not have this command of HBase's ${UNSUPPORTED.get(command)} group`;

const OPTION_NAMES = words(`
  NAME METHOD METADATA CONFIGURATION SPLITS SPLITS_FILE NUMREGIONS SPLITALGO COLUMN COLUMNS STARTROW STOPROW
  ROWPREFIXFILTER LIMIT REVERSED FILTER TIMESTAMP TIMERANGE RAW FORMATTER FORMATTER_CLASS MAXLENGTH ALL_METRICS METRICS
  BATCH CACHE CACHE_BLOCKS MAX_RESULT_SIZE ALLOW_PARTIAL_RESULTS INTERVAL ATTRIBUTES AUTHORIZATIONS VISIBILITY
  CONSISTENCY ISOLATION_LEVEL READ_TYPE REGION_REPLICA_ID SKIP_FLUSH RESTORE_ACL SERVER_NAME LOCALITY_THRESHOLD FOREVER
  NONE COPROCESSOR TABLE_NAME TABLE_NAMES NAMESPACE REGEX`);

/** The constants that stand for their own names, so that `LIMIT => 5` needs no quotes. */
export const CONSTANTS: ReadonlyMap<string, string> = new Map([
  ...[...OPTION_NAMES, ...Object.keys(FAMILY_SETTINGS), ...Object.keys(TABLE_SETTINGS)].map(
    (name) => [name, name] as const,
  ),
  ["STARTKEY", "STARTROW"],
  ["ENDROW", "STOPROW"],
  ["ENDKEY", "STOPROW"],
]);
