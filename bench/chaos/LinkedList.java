import java.io.IOException;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;

/**
 * Writes rows that point at earlier acknowledged rows, increments counters, makes the RetriedCalls, and splits, merges
 * and moves regions, until standard input ends. Then it checks everything and prints the result as JSON. Arguments: a
 * seed, and rows a second.
 * Some replies go astray throughout. A data call that fails, after the client's own retries, ends the run.
 */
public class LinkedList {
  static final TableName TABLE = TableName.valueOf("chaos");
  static final byte[] LIST = Bytes.toBytes("list"), COUNTERS = Bytes.toBytes("counters");
  static final byte[] ID = Bytes.toBytes("id"), PREVIOUS = Bytes.toBytes("previous"), COUNT = Bytes.toBytes("count");
  static final int WRITERS = 3, BATCH_ROWS = 1000, COUNTER_ROWS = 16, FIRST_REGIONS = 4, MERGE_ABOVE_REGIONS = 12;
  static final int CALLS_PER_MISHAP = 30;
  static final long SPLIT_BYTES = 8 << 20, NONE = -1;

  static final AtomicLong nextId = new AtomicLong(), rows = new AtomicLong(), mishaps = new AtomicLong();
  static final AtomicLong reads = new AtomicLong(), staleReads = new AtomicLong(), wrongSums = new AtomicLong();
  static final AtomicLongArray counts = new AtomicLongArray(COUNTER_ROWS);
  static final Map<String, Integer> changes = new ConcurrentSkipListMap<>();
  static final List<Thread> threads = new ArrayList<>();
  static volatile boolean running = true;

  interface Step { void run() throws Exception; }

  public static void main(String[] args) throws Exception {
    Random random = new Random(Long.parseLong(args[0]));
    long batchPauseMs = 1000L * WRITERS * BATCH_ROWS / Long.parseLong(args[1]);
    // The reader has a connection of its own, so it keeps asking a server that the writers know to have been replaced.
    try (Connection writing = ConnectionFactory.createConnection(MishapRpcClient.configuration());
        Connection reading = ConnectionFactory.createConnection();
        Admin admin = writing.getAdmin()) {
      createTable(admin);
      Table table = writing.getTable(TABLE);
      repeat(100, RetriedCalls.scanner(writing.getTable(TABLE)));
      planMishaps(new Random(random.nextLong()));
      repeat(20, () -> {
        RetriedCalls.append(table);
        RetriedCalls.writeIfUnchanged(table);
        RetriedCalls.incrementInBatch(table);
      });
      repeat(500, () -> RetriedCalls.changeSchema(admin));
      for (int i = 0; i < WRITERS; i++) repeat(batchPauseMs, listWriter(writing.getTable(TABLE)));
      for (int i = 0; i < COUNTER_ROWS; i++) {
        int counter = i;
        Table written = writing.getTable(TABLE), read = reading.getTable(TABLE);
        repeat(50, () -> increment(written, counter));
        if (counter % 2 == 0) repeat(50, () -> read(read, counter));
      }
      repeat(700, () -> changeRegions(admin, random));
      repeat(250, () -> System.out.println("rows " + rows));

      System.in.readAllBytes();
      running = false;
      for (Thread thread : threads) thread.join();
      MishapRpcClient.awaitLateCalls();
      verify(reading.getTable(TABLE), admin.getRegions(TABLE).size());
    }
    System.exit(0);
  }

  static void planMishaps(Random random) {
    MishapRpcClient.Mishap[] kinds = MishapRpcClient.Mishap.values();
    MishapRpcClient.plan = request -> {
      if (random.nextInt(CALLS_PER_MISHAP) > 0) return null;
      mishaps.incrementAndGet();
      return kinds[random.nextInt(kinds.length)];
    };
  }

  static void repeat(long pauseMs, Step step) {
    Thread thread = new Thread(() -> {
      try {
        for (; running; Thread.sleep(pauseMs)) step.run();
      } catch (Throwable error) {
        error.printStackTrace();
        System.exit(1);
      }
    });
    threads.add(thread);
    thread.start();
  }

  static void createTable(Admin admin) throws IOException {
    byte[][] splits = new byte[FIRST_REGIONS - 1][];
    for (int i = 1; i < FIRST_REGIONS; i++) splits[i - 1] = new byte[] {(byte) (256 * i / FIRST_REGIONS)};
    admin.createTable(TableDescriptorBuilder.newBuilder(TABLE).setMaxFileSize(SPLIT_BYTES)
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(LIST))
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(RetriedCalls.FIXED))
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(RetriedCalls.UPDATED))
        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(COUNTERS)).build(), splits);
  }

  /** Multiplying by an odd number maps ids to keys one to one, and scatters them over the regions. */
  static byte[] key(long id) {
    return Bytes.toBytes(id * 0x9E3779B97F4A7C15L);
  }

  /** Each row of a batch points at a row of the writer's last batch, which has been acknowledged. */
  static Step listWriter(Table table) {
    AtomicLong lastBatch = new AtomicLong(NONE);
    return () -> {
      long first = nextId.getAndAdd(BATCH_ROWS), last = lastBatch.getAndSet(first);
      List<Put> puts = new ArrayList<>();
      for (int i = 0; i < BATCH_ROWS; i++) {
        puts.add(new Put(key(first + i)).addColumn(LIST, ID, Bytes.toBytes(first + i))
            .addColumn(LIST, PREVIOUS, Bytes.toBytes(last == NONE ? NONE : last + i)));
      }
      table.put(puts);
      rows.addAndGet(BATCH_ROWS);
    };
  }

  /** A counter has one writer, which therefore knows what each increment must return. */
  static void increment(Table table, int counter) throws IOException {
    long sum = table.incrementColumnValue(key(counter), COUNTERS, COUNT, 1);
    if (sum != counts.incrementAndGet(counter)) wrongSums.incrementAndGet();
  }

  static void read(Table table, int counter) throws IOException {
    long acknowledged = counts.get(counter);
    if (storedCount(table, counter) < acknowledged) staleReads.incrementAndGet();
    reads.incrementAndGet();
  }

  static long storedCount(Table table, int counter) throws IOException {
    Result result = table.get(new Get(key(counter)).addColumn(COUNTERS, COUNT));
    return result.isEmpty() ? 0 : Bytes.toLong(result.value());
  }

  static void changeRegions(Admin admin, Random random) throws InterruptedException {
    String change = "refused";
    try {
      List<RegionInfo> regions = admin.getRegions(TABLE);
      int index = random.nextInt(regions.size() - 1);
      RegionInfo region = regions.get(index);
      if (random.nextBoolean()) {
        admin.move(region.getEncodedNameAsBytes());
        change = "moves";
      } else if (regions.size() > MERGE_ABOVE_REGIONS) {
        byte[][] pair = {region.getEncodedNameAsBytes(), regions.get(index + 1).getEncodedNameAsBytes()};
        admin.mergeRegionsAsync(pair, false).get(30, TimeUnit.SECONDS);
        change = "merges";
      } else {
        admin.splitRegionAsync(region.getRegionName()).get(30, TimeUnit.SECONDS);
        change = "splits";
      }
    } catch (IOException | ExecutionException | TimeoutException refusal) {
      // The region may be on its way elsewhere, or have split by itself since we listed it.
      System.err.println("refused: " + refusal);
    }
    changes.merge(change, 1, Integer::sum);
  }

  static void verify(Table table, int regions) throws IOException {
    BitSet found = new BitSet(), pointedAt = new BitSet();
    long wrongRows = 0, wrongCounters = 0, increments = 0;
    try (ResultScanner scanner = table.getScanner(new Scan().addFamily(LIST))) {
      for (Result row : scanner) {
        int id = (int) Bytes.toLong(row.getValue(LIST, ID));
        long previous = Bytes.toLong(row.getValue(LIST, PREVIOUS));
        if (found.get(id) || !Arrays.equals(row.getRow(), key(id))) wrongRows++;
        found.set(id);
        if (previous != NONE) pointedAt.set((int) previous);
      }
    }
    pointedAt.andNot(found);
    for (int counter = 0; counter < COUNTER_ROWS; counter++) {
      increments += counts.get(counter);
      if (storedCount(table, counter) != counts.get(counter)) wrongCounters++;
    }
    Map<String, Number> work = new HashMap<>(RetriedCalls.work), errors = new HashMap<>(RetriedCalls.errors);
    work.putAll(Map.of("rows", rows, "increments", increments, "reads", reads, "regions", regions, "mishaps", mishaps));
    errors.putAll(Map.of("danglingPointers", pointedAt.cardinality(), "lostRows", rows.get() - found.cardinality(),
        "wrongRows", wrongRows, "wrongCounters", wrongCounters, "wrongSums", wrongSums, "staleReads", staleReads));
    System.out.println("{\"work\":" + json(work) + ",\"changes\":" + json(changes) + ",\"errors\":" + json(errors) + "}");
  }

  static String json(Map<String, ? extends Number> numbers) {
    StringJoiner fields = new StringJoiner(",", "{", "}");
    new TreeMap<>(numbers).forEach((name, number) -> fields.add("\"" + name + "\":" + number));
    return fields.toString();
  }
}
