import java.io.IOException;
import java.util.*;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.filter.*;
import org.apache.hadoop.hbase.shaded.protobuf.generated.ClientProtos.MultiRequest;
import org.apache.hadoop.hbase.shaded.protobuf.generated.ClientProtos.MutateRequest;
import org.apache.hadoop.hbase.shaded.protobuf.generated.ClientProtos.ScanRequest;
import org.apache.hbase.thirdparty.com.google.protobuf.Message;

/** Every kind of call that the client retries, while one reply is lost or late, or one request comes twice. */
class Retries {
  private static final byte[] F = Dice.bytes("f"), G = Dice.bytes("g"), LOG = Dice.bytes("log");
  private static final int MOST_PAGES = 9;

  private interface Write {
    Object to(byte[] row) throws IOException, InterruptedException;
  }

  private interface Change {
    void make() throws IOException;
  }

  private final Admin admin;
  private final Table table;
  private final Transcript transcript;
  private final MishapRpcClient.Mishap mishap;

  private Retries(Admin admin, Table table, Transcript transcript, MishapRpcClient.Mishap mishap) {
    this.admin = admin;
    this.table = table;
    this.transcript = transcript;
    this.mishap = mishap;
  }

  static void run(Transcript transcript) throws IOException {
    TableName name = TableName.valueOf("retries");
    try (Connection connection = ConnectionFactory.createConnection(MishapRpcClient.configuration());
        Admin admin = connection.getAdmin();
        Table table = connection.getTable(name)) {
      admin.createTable(schema(name), new byte[][] {Dice.bytes("15"), Dice.bytes("23")});
      for (int row = 10; row < 29; row++) {
        Put put = new Put(Dice.bytes("" + row));
        for (String column : List.of("a", "b")) put.addColumn(F, Dice.bytes(column), 1, new byte[100]);
        table.put(put.addColumn(G, G, 1, Dice.bytes("" + row % 2)));
      }
      for (MishapRpcClient.Mishap mishap : MishapRpcClient.Mishap.values()) {
        Retries retries = new Retries(admin, table, transcript, mishap);
        retries.scans();
        retries.writes();
        retries.schemaChanges();
      }
    }
  }

  private static TableDescriptor schema(TableName name) {
    return TableDescriptorBuilder.newBuilder(name)
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(F))
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(G))
        .build();
  }

  /** The mishap befalls one request of those that `matters` picks. The first two must be reached. */
  private void record(String what, int victim, Predicate<Message> matters, Transcript.Call call) {
    AtomicInteger seen = new AtomicInteger();
    MishapRpcClient.plan = request -> matters.test(request) && seen.getAndIncrement() == victim ? mishap : null;
    transcript.record(mishap + " " + what + " " + victim, call);
    MishapRpcClient.plan = request -> null;
    MishapRpcClient.awaitLateCalls();
    if (victim < 2 && seen.get() <= victim) throw new AssertionError(what + " met no mishap");
  }

  private void scans() {
    Map<String, Supplier<Scan>> forms = new LinkedHashMap<>();
    forms.put("plain", Retries::rows);
    forms.put("reversed", () -> new Scan().withStartRow(Dice.bytes("3")).setCaching(3).setReversed(true));
    forms.put("limited", () -> rows().setLimit(11));
    forms.put("batched", () -> rows().setBatch(2));
    forms.put("cut by size", () -> rows().setMaxResultSize(700));
    forms.put("partial", () -> rows().setMaxResultSize(700).setAllowPartialResults(true));
    forms.put("raw", () -> rows().setRaw(true));
    forms.put("prefetching", () -> rows().setAsyncPrefetch(true));
    Filter odd = new SingleColumnValueFilter(G, G, CompareOperator.EQUAL, Dice.bytes("1"));
    forms.put("filtered", () -> rows().setFilter(odd));
    Predicate<Message> isPage = request -> request instanceof ScanRequest scan && !scan.getCloseScanner();
    forms.forEach((name, form) -> {
      for (int page = 0; page < MOST_PAGES; page++) record("scan, " + name, page, isPage, () -> cellsOf(form.get()));
    });
  }

  private static Scan rows() {
    return new Scan().withStopRow(Dice.bytes("3")).setCaching(3);
  }

  private List<String> cellsOf(Scan scan) throws IOException {
    List<String> cells = new ArrayList<>();
    try (ResultScanner scanner = table.getScanner(scan)) {
      for (Result result; (result = scanner.next()) != null; )
        for (Cell cell : result.rawCells()) cells.add(Show.of(result.getRow()) + Show.of(CellUtil.cloneQualifier(cell)));
    }
    return cells;
  }

  private void writes() {
    write("increment", row -> table.increment(increment(row)));
    write("append", row -> table.append(append(row)));
    write("mutateRow", row -> table.mutateRow(RowMutations.of(List.of(append(row), put(row)))));
    write("conditional increment", row -> table.checkAndMutate(ifAbsent(row).build(increment(row))));
    // A put has no nonce. Whether the call or its retry finds the column absent is a race if the reply is late.
    boolean isRace = mishap == MishapRpcClient.Mishap.LATE;
    write("conditional put", row -> table.checkAndMutate(ifAbsent(row).build(put(row))).isSuccess() || isRace);
    write("batch", row -> {
      Object[] results = new Object[4];
      table.batch(List.of(increment(row), put(row), append(row), new Delete(row).addColumns(G, LOG)), results);
      return results;
    });
  }

  private void write(String what, Write write) {
    byte[] row = Dice.bytes(mishap + " " + what);
    record(what, 0, request -> request instanceof MutateRequest || request instanceof MultiRequest, () -> {
      try {
        return write.to(row);
      } catch (InterruptedException interrupted) {
        throw new AssertionError(interrupted);
      }
    });
    transcript.record(Show.call("After", row), () -> table.get(new Get(row)));
  }

  private static Increment increment(byte[] row) {
    return new Increment(row).addColumn(F, Dice.COUNTER, 1);
  }

  private static Append append(byte[] row) {
    return new Append(row).addColumn(F, LOG, F);
  }

  private static Put put(byte[] row) {
    return new Put(row).addColumn(G, G, G);
  }

  private static CheckAndMutate.Builder ifAbsent(byte[] row) {
    return CheckAndMutate.newBuilder(row).ifNotExists(G, G);
  }

  private void schemaChanges() {
    TableName name = TableName.valueOf(mishap.name());
    change("createTable", () -> admin.createTable(schema(name)));
    change("disableTable", () -> admin.disableTable(name));
    change("addColumnFamily", () -> admin.addColumnFamily(name, ColumnFamilyDescriptorBuilder.of("h")));
    change("deleteColumnFamily", () -> admin.deleteColumnFamily(name, G));
    transcript.record("Families", () -> admin.getDescriptor(name).getColumnFamilyNames());
    change("snapshot", () -> admin.snapshot(mishap.name(), name));
    change("deleteTable", () -> admin.deleteTable(name));
    // The client does not keep a nonce for these, so a late call would race with its retry.
    if (mishap == MishapRpcClient.Mishap.LATE) return;
    change("createNamespace", () -> admin.createNamespace(NamespaceDescriptor.create(mishap.name()).build()));
    change("deleteNamespace", () -> admin.deleteNamespace(mishap.name()));
  }

  private void change(String what, Change change) {
    record(what, 0, request -> request.getDescriptorForType().findFieldByName("nonce") != null, () -> {
      change.make();
      return "done";
    });
  }
}
