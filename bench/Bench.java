import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.function.*;
import org.HdrHistogram.Histogram;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.filter.*;
import org.apache.hadoop.hbase.util.Bytes;
import site.ycsb.Utils;
import site.ycsb.generator.ScrambledZipfianGenerator;

/**
 * YCSB-shaped load through the stock HBase client: ten 100-byte fields a row, zipfian keys, four regions.
 * Arguments: PID:ZOOKEEPER_PORT of each empty server. Properties: rows, fields, fieldBytes, families, versions and
 * rising (the shape of the data), only (workloads, comma-separated), warm and timed (slices of each workload).
 * Prints one JSON line a workload and server.
 *
 * <p>A shared machine's speed drifts, so the servers take turns in short slices. The one that waits is
 * frozen, which keeps its compactions out of the other's time.
 */
public class Bench {
  static final TableName TABLE = TableName.valueOf("bench");
  static final byte[] FAMILY = Bytes.toBytes("f");
  static final int USUAL_ROWS = 500_000, ROWS = Integer.getInteger("rows", USUAL_ROWS);
  static final int FIELDS = Integer.getInteger("fields", 10), FIELD_BYTES = Integer.getInteger("fieldBytes", 100);
  static final int VERSIONS = Integer.getInteger("versions", 1);
  static final Turns TURNS = new Turns(Integer.getInteger("warm", 4), Integer.getInteger("timed", 8));
  static final int SLICE_MS = 2000, BATCH_ROWS = 1000;
  /** Keys that rise as the rows are loaded, like those of a time series, in place of hashed ones. */
  static final boolean RISING = Boolean.getBoolean("rising");
  /** Whether an earlier run has left the table. */
  static final boolean IS_LOADED = Boolean.getBoolean("loaded");
  static final byte[][] FAMILIES = new byte[Integer.getInteger("families", 1)][];
  static final byte[][] QUALIFIERS = new byte[FIELDS][];
  static final byte[] TEXT = new byte[1 << 24];
  static final List<Server> servers = new ArrayList<>();

  record Server(long pid, Connection connection, AtomicInteger loadedRows) {}

  /** One timed call; returns how many units (calls or rows) it did. */
  interface Step { long run(Server server, Table table, ThreadLocalRandom random) throws Exception; }

  /** Says, as a slice starts, for how long its threads go on. */
  interface Slice { BooleanSupplier start(Server server, int number); }

  /** How many slices each server gets, to warm up and then to be timed. */
  record Turns(int warm, int timed) {
    Turns dividedBy(int divisor) { return new Turns((warm + divisor - 1) / divisor, (timed + divisor - 1) / divisor); }
  }

  static class Tally {
    final Histogram micros = new Histogram(3);
    final LongAdder units = new LongAdder();
    double seconds, serverCpuMicros;
  }

  public static void main(String[] args) throws Exception {
    for (int i = 0; i < FIELDS; i++) QUALIFIERS[i] = Bytes.toBytes("field" + i);
    for (int i = 0; i < FAMILIES.length; i++) FAMILIES[i] = new byte[] {(byte) (FAMILY[0] + i)};
    Random text = new Random(1);
    for (int i = 0; i < TEXT.length; i++) TEXT[i] = (byte) (32 + text.nextInt(95));
    for (String address : args) servers.add(prepare(address.split(":")));
    Runtime.getRuntime().addShutdownHook(new Thread(() -> servers.forEach(server -> signal("CONT", server))));

    if (!IS_LOADED) compare("load", 4, TURNS, Bench::loadBatch, (server, number) -> {
      long until = (number + 1L) * ROWS / (TURNS.warm + TURNS.timed);
      return () -> server.loadedRows.get() < until;
    });

    ScrambledZipfianGenerator popular = new ScrambledZipfianGenerator(ROWS);
    Step get = (server, table, random) -> whole(table.get(new Get(key(popular.nextValue()))));
    Step put = (server, table, random) -> {
      int field = random.nextInt(FIELDS);
      table.put(new Put(key(popular.nextValue())).addColumn(familyOf(field), QUALIFIERS[field], value(random)));
      return 1;
    };
    workload("get", 16, get);
    workload("put", 16, put);
    workload("mixed", 16, (server, table, random) -> (random.nextBoolean() ? get : put).run(server, table, random));
    Step scan = (server, table, random) -> {
      count(table, new Scan().withStartRow(key(popular.nextValue())).setLimit(1 + random.nextInt(100)));
      return 1;
    };
    workload("scan-put", 16, (server, table, random) -> (random.nextInt(20) > 0 ? scan : put).run(server, table, random));
    workload("short-scan", 16, scan);
    workload("multi-get", 16, (server, table, random) -> {
      List<Get> gets = new ArrayList<>();
      for (int i = 0; i < 100; i++) gets.add(new Get(key(random.nextInt(ROWS))));
      for (Result result : table.get(gets)) whole(result);
      return gets.size();
    });
    wholeTable("full-scan", 1, (server, table, random) -> expect(ROWS, count(table, new Scan().setCacheBlocks(false))));
    Step filterScan = (server, table, random) -> {
      int field = FIELDS * 7 / 10;
      Filter nothing = new SingleColumnValueFilter(familyOf(field), QUALIFIERS[field], CompareOperator.EQUAL, Bytes.toBytes("absent"));
      expect(0, count(table, new Scan().setCacheBlocks(false).setFilter(nothing)));
      return ROWS;
    };
    wholeTable("filter-scan", 1, filterScan);
    wholeTable("parallel-scans", 4, filterScan);
    workload("increment", 16, (server, table, random) -> {
      table.incrementColumnValue(Bytes.add(key(popular.nextValue()), FAMILY), FAMILY, FAMILY, 1);
      return 1;
    });
    workload("table-cycle", 1, Bench::tableCycle);
    if (isWanted("busy-get")) compare("busy-get", 4, TURNS, get, Bench::besideScanAndLoad);
    System.exit(0);
  }

  static long tableCycle(Server server, Table unused, ThreadLocalRandom random) throws Exception {
    TableName name = TableName.valueOf("cycle" + random.nextLong(Long.MAX_VALUE));
    try (Admin admin = server.connection.getAdmin(); Table table = server.connection.getTable(name)) {
      admin.createTable(TableDescriptorBuilder.newBuilder(name).setColumnFamily(ColumnFamilyDescriptorBuilder.of(FAMILY)).build());
      table.put(new Put(key(0)).addColumn(FAMILY, QUALIFIERS[0], value(random)));
      admin.disableTable(name);
      admin.deleteTable(name);
    }
    return 1;
  }

  /** A slice during which one thread scans the table and another writes its rows again, as fast as they can. */
  static BooleanSupplier besideScanAndLoad(Server server, int number) {
    BooleanSupplier isEarly = timedSlice(server, number);
    List<CompletableFuture<Void>> others = List.of(
        inBackground(server, table -> {
          Scan scan = new Scan().withStartRow(key(number)).setCacheBlocks(false);
          for (; isEarly.getAsBoolean(); scan = new Scan().setCacheBlocks(false)) {
            try (ResultScanner scanner = table.getScanner(scan)) {
              while (isEarly.getAsBoolean() && scanner.next() != null) continue;
            }
          }
        }),
        inBackground(server, table -> {
          while (isEarly.getAsBoolean()) {
            if (server.loadedRows.get() >= ROWS) server.loadedRows.set(0);
            loadBatch(server, table, ThreadLocalRandom.current());
          }
        }));
    return () -> {
      if (isEarly.getAsBoolean()) return true;
      others.forEach(CompletableFuture::join);
      return false;
    };
  }

  interface Job { void run(Table table) throws Exception; }

  static CompletableFuture<Void> inBackground(Server server, Job job) {
    return CompletableFuture.runAsync(() -> {
      try (Table table = server.connection.getTable(TABLE)) {
        job.run(table);
      } catch (Exception cause) {
        throw new IllegalStateException(cause);
      }
    }, task -> new Thread(task).start());
  }

  static Server prepare(String[] pidAndPort) throws Exception {
    var conf = HBaseConfiguration.create();
    conf.set("hbase.zookeeper.property.clientPort", pidAndPort[1]);
    Connection connection = ConnectionFactory.createConnection(conf);
    byte[][] splits = {Bytes.toBytes("user3"), Bytes.toBytes("user5"), Bytes.toBytes("user7")};
    var table = TableDescriptorBuilder.newBuilder(TABLE);
    for (byte[] name : FAMILIES) table.setColumnFamily(ColumnFamilyDescriptorBuilder.newBuilder(name).setMaxVersions(VERSIONS).build());
    try (Admin admin = connection.getAdmin()) {
      if (!IS_LOADED) admin.createTable(table.build(), splits);
    }
    return new Server(Long.parseLong(pidAndPort[0]), connection, new AtomicInteger());
  }

  /** A batch of new rows, as TableOutputFormat sends them. */
  static long loadBatch(Server server, Table table, ThreadLocalRandom random) throws Exception {
    int first = server.loadedRows.getAndAdd(BATCH_ROWS);
    List<Put> puts = new ArrayList<>();
    for (int row = first; row < Math.min(first + BATCH_ROWS, ROWS); row++) {
      Put put = new Put(key(row));
      for (int field = 0; field < FIELDS; field++) put.addColumn(familyOf(field), QUALIFIERS[field], value(random));
      puts.add(put);
    }
    table.put(puts);
    return puts.size();
  }

  static void workload(String name, int threads, Step step) throws Exception {
    if (isWanted(name)) compare(name, threads, TURNS, step, Bench::timedSlice);
  }

  /** A slice lasts at least one pass over the table, so a larger table gets fewer. */
  static void wholeTable(String name, int threads, Step step) throws Exception {
    if (isWanted(name)) compare(name, threads, TURNS.dividedBy(Math.max(1, ROWS / USUAL_ROWS)), step, Bench::timedSlice);
  }

  static boolean isWanted(String name) {
    return List.of(System.getProperty("only", name).split(",")).contains(name);
  }

  static BooleanSupplier timedSlice(Server server, int number) {
    long end = System.nanoTime() + SLICE_MS * 1_000_000L;
    return () -> System.nanoTime() < end;
  }

  static void compare(String name, int threads, Turns turns, Step step, Slice slice) throws Exception {
    Map<Server, Tally> tallies = new HashMap<>();
    ExecutorService pool = Executors.newFixedThreadPool(threads);
    try {
      for (int number = 0; number < turns.warm + turns.timed; number++) {
        for (Server server : servers) {
          for (Server each : servers) signal(each == server ? "CONT" : "STOP", each);
          Tally tally = number < turns.warm ? new Tally() : tallies.computeIfAbsent(server, unused -> new Tally());
          runSlice(pool, threads, server, step, slice.start(server, number), tally);
        }
      }
    } finally {
      pool.shutdownNow();
      servers.forEach(server -> signal("CONT", server));
    }
    for (Server server : servers) {
      Tally tally = tallies.get(server);
      long units = tally.units.sum();
      System.out.printf(Locale.ROOT,
          "{\"workload\":\"%s\",\"pid\":%d,\"perSecond\":%.2f,\"p99Ms\":%.2f,\"serverCpuMicros\":%.1f,\"serverMemoryMb\":%d}%n",
          name, server.pid, units / tally.seconds, tally.micros.getValueAtPercentile(99) / 1000.0,
          tally.serverCpuMicros / units, memoryMb(server));
    }
  }

  static void runSlice(ExecutorService pool, int threads, Server server, Step step, BooleanSupplier goOn, Tally tally) throws Exception {
    Callable<Histogram> worker = () -> {
      Histogram micros = new Histogram(3);
      try (Table table = server.connection.getTable(TABLE)) {
        while (goOn.getAsBoolean()) {
          long start = System.nanoTime();
          tally.units.add(step.run(server, table, ThreadLocalRandom.current()));
          micros.recordValue((System.nanoTime() - start) / 1000);
        }
      }
      return micros;
    };
    double cpuBefore = cpuMicros(server);
    long start = System.nanoTime();
    List<Future<Histogram>> finished = pool.invokeAll(Collections.nCopies(threads, worker));
    tally.seconds += (System.nanoTime() - start) / 1e9;
    tally.serverCpuMicros += cpuMicros(server) - cpuBefore;
    for (Future<Histogram> one : finished) tally.micros.add(one.get());
  }

  static long count(Table table, Scan scan) throws Exception {
    long found = 0;
    try (ResultScanner scanner = table.getScanner(scan)) {
      for (Result result : scanner) found += whole(result);
    }
    return found;
  }

  static long whole(Result result) {
    expect(FIELDS, result.size());
    return 1;
  }

  static long expect(long wanted, long found) {
    if (wanted != found) throw new AssertionError("expected " + wanted + ", found " + found);
    return found;
  }

  static byte[] key(long row) { return Bytes.toBytes("user" + (RISING ? 1_700_000_000_000L + 1000 * row : Utils.hash(row))); }

  static byte[] familyOf(int field) { return FAMILIES[field % FAMILIES.length]; }

  static byte[] value(ThreadLocalRandom random) {
    int from = random.nextInt(TEXT.length - FIELD_BYTES);
    return Arrays.copyOfRange(TEXT, from, from + FIELD_BYTES);
  }

  /** A server and its workers. HBase's children are short commands such as `df`. */
  static List<ProcessHandle> processes(Server server) {
    ProcessHandle process = ProcessHandle.of(server.pid).orElseThrow();
    List<ProcessHandle> all = new ArrayList<>(List.of(process));
    process.children().filter(child -> child.info().command().orElse("").endsWith("node")).forEach(all::add);
    return all;
  }

  static void signal(String name, Server server) {
    List<String> command = new ArrayList<>(List.of("kill", "-" + name));
    processes(server).forEach(process -> command.add(Long.toString(process.pid())));
    try {
      expect(0, new ProcessBuilder(command).inheritIO().start().waitFor());
    } catch (Exception cause) {
      throw new IllegalStateException(cause);
    }
  }

  static double cpuMicros(Server server) {
    return processes(server).stream().mapToDouble(p -> p.info().totalCpuDuration().orElseThrow().toNanos() / 1e3).sum();
  }

  /** Resident memory without mapped files, which are the kernel's page cache. */
  static long memoryMb(Server server) throws Exception {
    long kilobytes = 0;
    for (ProcessHandle process : processes(server))
      for (String line : Files.readAllLines(Path.of("/proc/" + process.pid() + "/status")))
        if (line.startsWith("RssAnon:")) kilobytes += Long.parseLong(line.replaceAll("\\D", ""));
    return kilobytes >> 10;
  }
}
