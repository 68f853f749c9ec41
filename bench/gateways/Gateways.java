import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/**
 * The same calls to the REST and Thrift gateways of several servers, each of which has the empty tables `read` and
 * `written`. Arguments: NAME:REST_PORT:THRIFT_PORT:PID,... of each, with the processes of its store and its gateways.
 * Properties: only (a pattern for the workloads' names), warm and timed (seconds of each workload; HBase warms up longer).
 * Prints one JSON line a workload and server.
 *
 * <p>As in Bench.java, the servers take turns, and the one that waits is frozen.
 */
public class Gateways {
  static final int ROWS = 50_000, ROW_STEP = Rows.KEY_SPACE / ROWS;
  static final int BATCH_ROWS = 100, SCAN_ROWS = 5000, CHECKED_ROWS = 100;
  static final int WARM_SECONDS = Integer.getInteger("warm", 2), TIMED_SECONDS = Integer.getInteger("timed", 3);
  /** More threads would leave the JVM's compiler too little of a small machine. */
  static final int WARM_THREADS = 2;
  static final List<Server> servers = new ArrayList<>();

  record Server(String name, int restPort, int thriftPort, List<String> pids, AtomicLong writtenRows) {}

  interface Dialer { Caller open(Server server) throws Exception; }

  /** One operation; returns how many rows it read or wrote. */
  interface Step { int run(Server server, Caller caller) throws Exception; }

  static class Tally { double rows, seconds, cpuMicros; }

  public static void main(String[] args) throws Exception {
    System.setProperty("http.maxConnections", "16");
    for (String argument : args) {
      String[] parts = argument.split(":");
      servers.add(new Server(parts[0], Integer.parseInt(parts[1]), Integer.parseInt(parts[2]), List.of(parts[3].split(",")), new AtomicLong()));
    }
    Runtime.getRuntime().addShutdownHook(new Thread(() -> servers.forEach(server -> signal("CONT", server))));
    Dialer thrift = server -> new ThriftCaller(server.thriftPort);
    Dialer json = server -> new RestCaller(server.restPort, CellSets.JSON);
    Dialer protobuf = server -> new RestCaller(server.restPort, CellSets.PROTOBUF);
    for (Server server : servers) load(thrift.open(server));

    // The JVM needs longest for the single calls, which are also the first of their kind.
    compare("thrift-get", thrift, 16, 12, Gateways::get);
    compare("thrift-multi-get", thrift, 4, 4, Gateways::getMany);
    compare("thrift-scan", thrift, 2, 3, Gateways::scan);
    compare("json-get", json, 16, 12, Gateways::get);
    compare("json-multi-get", json, 4, 4, Gateways::getMany);
    compare("json-scan", json, 2, 3, Gateways::scan);
    compare("protobuf-multi-get", protobuf, 4, 3, Gateways::getMany);
    compare("protobuf-scan", protobuf, 2, 3, Gateways::scan);
    // Writes come last, since the flushes and compactions that they leave would count against the reads.
    compare("thrift-put", thrift, 16, 7, putting(1));
    compare("json-put", json, 16, 6, putting(1));
    compare("thrift-batch-put", thrift, 4, 4, putting(BATCH_ROWS));
    compare("json-batch-put", json, 4, 3, putting(BATCH_ROWS));
    compare("protobuf-batch-put", protobuf, 4, 3, putting(BATCH_ROWS));
    System.exit(0);
  }

  static int[] rows(int count, IntUnaryOperator rowAt) { return IntStream.range(0, count).map(rowAt).toArray(); }

  static int anyRow(int among) { return ThreadLocalRandom.current().nextInt(among) * ROW_STEP; }

  /** Spreads new rows over the regions. The factor is prime to the key space, so no row comes twice. */
  static int writtenRow(long number) { return (int) (number * 618_033_989L % Rows.KEY_SPACE); }

  static void load(Caller caller) throws Exception {
    for (int first : rows(ROWS / BATCH_ROWS, batch -> batch * BATCH_ROWS)) caller.put("read", rows(BATCH_ROWS, index -> (first + index) * ROW_STEP));
    caller.close();
  }

  interface Read { void into(Rows.Checker checker) throws Exception; }

  static int checked(int[] rows, Read read) throws Exception {
    Rows.Checker checker = new Rows.Checker(rows);
    read.into(checker);
    checker.end();
    return rows.length;
  }

  static int get(Server server, Caller caller) throws Exception {
    int row = anyRow(ROWS);
    return checked(new int[] {row}, checker -> caller.get("read", row, checker));
  }

  static int getMany(Server server, Caller caller) throws Exception {
    int[] rows = rows(BATCH_ROWS, index -> anyRow(ROWS));
    return checked(rows, checker -> caller.getMany("read", rows, checker));
  }

  static int scan(Server server, Caller caller) throws Exception {
    int start = anyRow(ROWS - SCAN_ROWS);
    int[] rows = rows(SCAN_ROWS, index -> start + index * ROW_STEP);
    return checked(rows, checker -> caller.scan("read", start, start + SCAN_ROWS * ROW_STEP, checker));
  }

  static Step putting(int count) {
    return (server, caller) -> {
      long first = server.writtenRows.getAndAdd(count);
      caller.put("written", rows(count, index -> writtenRow(first + index)));
      return count;
    };
  }

  /** HBase warms up for `jvmFactor` times as long as Minke. */
  static void compare(String workload, Dialer dialer, int threads, int jvmFactor, Step step) throws Exception {
    if (!workload.matches(System.getProperty("only", ".*"))) return;
    for (Server server : servers) {
      turn(server, WARM_SECONDS * (server.name.equals("HBase") ? jvmFactor : 1), dialer, WARM_THREADS, step, new Tally());
    }
    Map<Server, Tally> tallies = new LinkedHashMap<>();
    for (int second = 0; second < TIMED_SECONDS; second++) {
      for (Server server : servers) turn(server, 1, dialer, threads, step, tallies.computeIfAbsent(server, unused -> new Tally()));
    }
    tallies.forEach((server, tally) -> System.out.printf(Locale.ROOT,
        "{\"workload\":\"%s\",\"server\":\"%s\",\"perSecond\":%.1f,\"serverCpuMicros\":%.2f}%n",
        workload, server.name, tally.rows / tally.seconds, tally.cpuMicros / tally.rows));
  }

  static void turn(Server server, int seconds, Dialer dialer, int threads, Step step, Tally tally) throws Exception {
    for (Server each : servers) signal(each == server ? "CONT" : "STOP", each);
    List<Caller> callers = new ArrayList<>();
    while (callers.size() < threads) callers.add(dialer.open(server));
    ExecutorService pool = Executors.newFixedThreadPool(threads, task -> {
      Thread thread = new Thread(task);
      thread.setDaemon(true);
      return thread;
    });
    long writtenBefore = server.writtenRows.get(), start = System.nanoTime();
    double cpuBefore = cpuMicros(server);
    List<Future<Long>> counts = pool.invokeAll(callers.stream().<Callable<Long>>map(caller -> () -> {
      long rows = 0;
      while (System.nanoTime() - start < seconds * 1e9) rows += step.run(server, caller);
      return rows;
    }).toList());
    tally.seconds += (System.nanoTime() - start) / 1e9;
    tally.cpuMicros += cpuMicros(server) - cpuBefore;
    pool.shutdown();
    for (Future<Long> count : counts) tally.rows += count.get();
    checkWritten(callers.get(0), writtenBefore, server.writtenRows.get());
    callers.forEach(Caller::close);
  }

  /** Reads back a sample of the rows that a turn wrote. */
  static void checkWritten(Caller caller, long from, long to) throws Exception {
    if (from == to) return;
    int[] rows = rows(CHECKED_ROWS, index -> writtenRow(ThreadLocalRandom.current().nextLong(from, to)));
    checked(rows, checker -> caller.getMany("written", rows, checker));
  }

  static void signal(String name, Server server) {
    List<String> command = new ArrayList<>(List.of("kill", "-" + name));
    command.addAll(server.pids);
    try {
      if (new ProcessBuilder(command).inheritIO().start().waitFor() != 0) throw new IllegalStateException(server.name + " has ended");
    } catch (java.io.IOException | InterruptedException cause) {
      throw new IllegalStateException(cause);
    }
  }

  static double cpuMicros(Server server) {
    return server.pids.stream()
        .mapToDouble(pid -> ProcessHandle.of(Long.parseLong(pid)).orElseThrow().info().totalCpuDuration().orElseThrow().toNanos() / 1e3)
        .sum();
  }
}
