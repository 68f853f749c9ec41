import java.util.*;
import java.util.concurrent.*;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.tool.CanaryTool;
import org.apache.hadoop.hbase.util.HBaseFsck;
import org.apache.hadoop.util.ToolRunner;

/** An operator's calls and HBase's own tools, on an empty store. The first reply to each change is lost. */
public class Operator extends Checks {
  static final TableName TABLE = TableName.valueOf("t");
  static final String CHANGES =
      "(AssignRegion|UnassignRegion|TruncateRegion|.ecommissionRegionServers?|ClearDeadServers|Normalize|Snapshot|StopMaster|Shutdown)Request";
  static Connection connection;
  static Admin admin;

  public static void main(String[] args) throws Exception {
    Set<String> lost = ConcurrentHashMap.newKeySet();
    MishapRpcClient.plan = request -> {
      String name = request.getClass().getSimpleName();
      return name.matches(CHANGES) && !lost.remove(name) && lost.add(name) ? MishapRpcClient.Mishap.LOST : null;
    };
    connection = ConnectionFactory.createConnection(MishapRpcClient.configuration());
    admin = connection.getAdmin();
    admin.createTable(
        TableDescriptorBuilder.newBuilder(TABLE).setColumnFamily(ColumnFamilyDescriptorBuilder.of("f")).build(),
        new byte[][] {b("b"), b("c"), b("d")});
    for (String row : List.of("a", "b", "c", "d"))
      connection.getTable(TABLE).put(new Put(b(row)).addColumn(b("f"), b("q"), b(row)));

    tools();
    compactions();
    regions();
    snapshots();
    procedures();
    List<ServerName> servers = new ArrayList<>(admin.getRegionServers());
    if (servers.size() == 1)
      refused("offloading the only server", "DoNotRetryIOException", () -> admin.decommissionRegionServers(servers, true));
    else servers(servers.get(0), servers.get(1));
    admin.shutdown();
    System.exit(0);
  }

  static void tools() throws Exception {
    Configuration settings = HBaseConfiguration.create();
    for (String run : List.of("makes its table", "uses it again"))
      check("the canary " + run, 0, () -> ToolRunner.run(settings, new CanaryTool(Executors.newFixedThreadPool(2)),
          new String[] {"-writeSniffing", "-treatFailureAsError"}));
    check("the canary's table is the system's", "[t] [hbase:meta, hbase:canary, t]",
        () -> Arrays.toString(admin.listTableNames()) + " " + Arrays.toString(admin.listTableNames(".*", true)));
    check("hbck", "0 []", () -> {
      ExecutorService threads = Executors.newScheduledThreadPool(2);
      HBaseFsck hbck = new HBaseFsck(settings, threads);
      hbck.exec(threads, new String[] {"-noHdfsChecking"});
      return hbck.getRetCode() + " " + hbck.getErrors().getErrorList();
    });
    for (ServerName server : admin.getRegionServers()) {
      int count = admin.getRegions(server).size();
      if (count != admin.getRegionMetrics(server).size()
          || count != admin.getClusterMetrics().getLiveServerMetrics().get(server).getRegionMetrics().size())
        System.out.println("FAILED the lists of a server's regions differ");
    }
  }

  static void compactions() throws Exception {
    admin.flush(TABLE);
    admin.compact(TABLE);
    check("no major compaction yet", 0, () -> admin.getLastMajorCompactionTimestamp(TABLE));
    long before = System.currentTimeMillis();
    admin.majorCompactRegion(region(0));
    eventually("a region's major compaction", true, () -> admin.getLastMajorCompactionTimestampForRegion(region(0)) >= before);
    check("is not its table's", 0, () -> admin.getLastMajorCompactionTimestamp(TABLE));
    admin.majorCompact(TABLE);
    eventually("a table's major compaction", true, () -> admin.getLastMajorCompactionTimestamp(TABLE) >= before);
    eventually("in the regions' metrics too", true,
        () -> admin.getClusterMetrics().getLastMajorCompactionTimestamp(TABLE) == admin.getLastMajorCompactionTimestamp(TABLE));
  }

  static void regions() throws Exception {
    admin.unassign(region(1));
    check("unassign", "3 []", () -> openCount() + " " + admin.getClusterMetrics().getRegionStatesInTransition());
    refused("truncating a closed region", "DoNotRetryRegionException", () -> admin.truncateRegion(region(1)));
    admin.assign(region(1));
    check("assign", "4 abcd", () -> openCount() + " " + rows());
    admin.truncateRegion(region(2));
    check("truncate a region", "4 abd", () -> openCount() + " " + rows());
    check("normalize", true, () -> admin.normalize());
    check("the normalizer's switch", "true false false",
        () -> admin.normalizerSwitch(false) + " " + admin.isNormalizerEnabled() + " " + admin.normalize());
  }

  static void snapshots() throws Exception {
    admin.snapshot("brief", TABLE, Map.<String, Object>of("TTL", 1L));
    check("a snapshot's TTL", 1, () -> admin.listSnapshots().get(0).getTtl());
    check("the cleanup's switch", "true false",
        () -> admin.snapshotCleanupSwitch(false, true) + " " + admin.isSnapshotCleanupEnabled());
    long expiry = admin.listSnapshots().get(0).getCreationTime() + 1000;
    while (System.currentTimeMillis() <= expiry) Thread.sleep(20);
    refused("cloning an expired snapshot", "SnapshotTTLExpiredException", () -> admin.cloneSnapshot("brief", TableName.valueOf("clone")));
  }

  static void procedures() throws Exception {
    String procedures = admin.getProcedures();
    check("procedures", true, () -> procedures.matches("(?s).*\"CreateTableProcedure\"[^}]*\"SUCCESS\"[^}]*\"qualifier\":\"dA==\".*"));
    check("locks", "[]", admin::getLocks);
    check("abort", false, () -> admin.abortProcedure(1, true));
  }

  static void servers(ServerName drained, ServerName other) throws Exception {
    List<byte[]> held = admin.getRegions(drained).stream().map(RegionInfo::getEncodedNameAsBytes).toList();
    admin.decommissionRegionServers(List.of(drained), false);
    check("decommission", "true " + held.size(), () -> admin.balance() + " " + admin.getRegions(drained).size());
    admin.decommissionRegionServers(List.of(drained), true);
    check("offload", "[] abd", () -> admin.getRegions(drained) + " " + rows());
    refused("moving to it", "DoNotRetryIOException", () -> admin.move(admin.getRegions(TABLE).get(0).getEncodedNameAsBytes(), drained));
    admin.unassign(region(0));
    failOver();
    check("still decommissioned", List.of(drained), admin::listDecommissionedRegionServers);
    admin.assign(region(0));
    check("and given nothing", "[] abd", () -> admin.getRegions(drained) + " " + rows());
    admin.balancerSwitch(false, true);
    admin.recommissionRegionServer(drained, List.of(admin.getRegions(TABLE).get(0).getEncodedNameAsBytes()));
    check("recommission", "[] 1", () -> admin.listDecommissionedRegionServers() + " " + admin.getRegions(drained).size());

    admin.stopRegionServer(other.getAddress().toString());
    eventually("a stopped server is dead", List.of(other), admin::listDeadServers);
    failOver();
    check("still dead", List.of(other) + " abd", () -> admin.listDeadServers() + " " + rows());
    check("clear", List.of(drained) + " []", () -> admin.clearDeadServers(List.of(other, drained)) + " " + admin.listDeadServers());
  }

  /** Only where a standby is left. */
  static void failOver() throws Exception {
    ServerName master = admin.getMaster();
    int standbys = admin.getBackupMasters().size();
    if (standbys == 0) return;
    admin.stopMaster();
    eventually("one master stops", "false " + (standbys - 1), () -> admin.getMaster().equals(master) + " " + admin.getBackupMasters().size());
  }

  static byte[] region(int index) throws Exception {
    return admin.getRegions(TABLE).get(index).getRegionName();
  }

  static int openCount() throws Exception {
    int count = 0;
    for (ServerName server : admin.getRegionServers()) count += admin.getRegionMetrics(server, TABLE).size();
    return count;
  }

  static String rows() throws Exception {
    StringBuilder rows = new StringBuilder();
    for (Result result : connection.getTable(TABLE).getScanner(new Scan())) rows.append(text(result.getRow()));
    return rows.toString();
  }
}
