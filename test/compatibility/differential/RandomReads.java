import java.io.IOException;
import java.util.*;
import java.util.regex.Pattern;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;

/** Random gets and scans. */
class RandomReads {
  private final Dice dice;
  private final Table table;
  private final Transcript transcript;
  private final List<String> rawFamilies;
  private final List<String> options = new ArrayList<>();

  RandomReads(Dice dice, Table table, Transcript transcript, List<String> rawFamilies) {
    this.dice = dice;
    this.table = table;
    this.transcript = transcript;
    this.rawFamilies = rawFamilies;
  }

  /** First shows each row whole, so that a wrong write is seen apart from a wrong read. */
  void read(int calls) throws IOException {
    for (byte[] row : dice.rows) {
      Scan raw = new Scan()
          .withStartRow(row)
          .withStopRow(row, true)
          .setRaw(true)
          .readAllVersions();
      for (String family : rawFamilies) raw.addFamily(Dice.bytes(family));
      transcript.record(Show.call("Stored", row), () -> results(raw));
      transcript.record(Show.call("Visible", row), () -> table.get(new Get(row).readAllVersions()));
    }
    for (int i = 0; i < calls; i++) readOnce();
  }

  private void readOnce() throws IOException {
    if (dice.oneIn(25)) {
      List<Described<Get>> gets = new ArrayList<>();
      for (int i = dice.below(5); i >= 0; i--) gets.add(get());
      Object[] results = new Object[gets.size()];
      transcript.recordBatch(
          gets,
          results,
          () -> table.batch(gets.stream().map(Described::value).toList(), results));
    } else if (dice.oneIn(3)) {
      Described<Get> get = get();
      transcript.record(get, () -> table.get(get.value()));
    } else {
      Described<Scan> scan = scan();
      transcript.record(scan, () -> results(scan.value()));
    }
  }

  private List<Result> results(Scan scan) throws IOException {
    List<Result> results = new ArrayList<>();
    try (ResultScanner scanner = table.getScanner(scan)) {
      for (Result result; (result = scanner.next()) != null; ) {
        // Where a row is cut by size is up to the server.
        int last = results.size() - 1;
        if (scan.getAllowPartialResults()
            && last >= 0
            && Arrays.equals(results.get(last).getRow(), result.getRow())) {
          List<org.apache.hadoop.hbase.Cell> cells =
              new ArrayList<>(results.remove(last).listCells());
          cells.addAll(result.listCells());
          result = Result.create(cells);
        }
        results.add(result);
      }
    }
    return results;
  }

  private Described<Get> get() throws IOException {
    options.clear();
    Get get = new Get(noted("row", dice.oneIn(10) ? dice.key() : dice.row()));
    refine(get, false);
    get.getFamilyMap().putAll(columns(false));
    if (dice.coin()) get.readVersions(noted("versions", dice.pick(2, 3, 100)));
    if (dice.oneIn(5)) {
      long[] range = noted("time", dice.timeRange());
      get.setTimeRange(range[0], range[1]);
    }
    if (dice.oneIn(10)) get.setMaxResultsPerColumnFamily(noted("storeLimit", dice.below(4)));
    if (dice.oneIn(10)) get.setRowOffsetPerColumnFamily(noted("storeOffset", dice.below(3)));
    if (dice.oneIn(10)) get.setCheckExistenceOnly(noted("existenceOnly", true));
    return Described.made(get, options.toArray());
  }

  private Described<Scan> scan() throws IOException {
    options.clear();
    Scan scan = new Scan();
    if (dice.oneIn(4)) scan.setReversed(noted("reversed", true));
    byte[][] ends = {dice.key(), dice.key()};
    if (!dice.oneIn(20))
      Arrays.sort(ends, scan.isReversed() ? Bytes.BYTES_COMPARATOR.reversed() : Bytes.BYTES_COMPARATOR);
    if (!dice.oneIn(4)) scan.withStartRow(noted("start", ends[0]), noted("includeStart", !dice.oneIn(3)));
    if (!dice.oneIn(4)) scan.withStopRow(noted("stop", ends[1]), noted("includeStop", dice.oneIn(3)));
    if (dice.oneIn(8)) scan.setRaw(noted("raw", true));
    refine(scan, scan.isReversed());
    scan.setFamilyMap(columns(scan.isRaw()));
    if (dice.coin()) scan.readVersions(noted("versions", dice.pick(2, 3, 100)));
    if (dice.oneIn(5)) {
      long[] range = noted("time", dice.timeRange());
      scan.setTimeRange(range[0], range[1]);
    }
    if (dice.oneIn(10)) scan.setMaxResultsPerColumnFamily(noted("storeLimit", dice.below(4)));
    if (dice.oneIn(10)) scan.setRowOffsetPerColumnFamily(noted("storeOffset", dice.below(3)));
    if (dice.oneIn(6)) scan.setLimit(noted("limit", 1 + dice.below(8)));
    if (dice.oneIn(5)) scan.setCaching(noted("caching", 2 + dice.below(8)));
    // A filter that gives up ends the whole scan only if its reply is empty, and each server cuts replies its own way.
    if (dice.oneIn(8) && !uses("WhileMatch|ColumnCountGet")) {
      int bytes = dice.pick(700, 5_000);
      if (!uses("PageFilter")) scan.setMaxResultSize(noted("bytes", bytes));
    }
    if (dice.oneIn(8)) scan.setAllowPartialResults(noted("partial", true));
    // The client miscounts rows that come in batches, and then ends a limited scan too soon or too late.
    else if (dice.oneIn(6)
        && scan.getLimit() < 0
        && !(scan.hasFilter() && scan.getFilter().hasFilterRow())) {
      scan.setBatch(noted("batch", dice.pick(2, 3, 7, 100)));
    }
    return Described.made(scan, options.toArray());
  }

  private Map<byte[], NavigableSet<byte[]>> columns(boolean raw) {
    Map<byte[], NavigableSet<byte[]>> columns = new TreeMap<>(Bytes.BYTES_COMPARATOR);
    List<String> families = onlyFamilies(raw);
    if (families == null && dice.coin()) return columns;
    for (byte[] family : dice.several(3, () -> families == null ? dice.familyOrUnknown() : dice.family(families))) {
      NavigableSet<byte[]> qualifiers = new TreeSet<>(Bytes.BYTES_COMPARATOR);
      qualifiers.addAll(dice.several(4, dice::qualifier));
      // Unless the empty qualifier is among them, HBase shows filters the start row even when there is no such row.
      if (uses("WhileMatch|\\bPrefixFilter")) qualifiers.add(new byte[0]);
      columns.put(family, dice.oneIn(raw ? 30 : 2) ? qualifiers : null);
    }
    columns.forEach((family, qualifiers) -> noted(Bytes.toString(family), qualifiers));
    return columns;
  }

  /** Null if the read may name any family, or none. */
  private List<String> onlyFamilies(boolean raw) {
    if (raw) return rawFamilies;
    return uses("canHint=true") ? Families.DROPPING_DELETED : null;
  }

  private void refine(Query query, boolean reversed) {
    if (dice.oneIn(12)) {
      long[] range = noted("familyTime", dice.timeRange());
      query.setColumnFamilyTimeRange(noted("of", dice.family()), range[0], range[1]);
    }
    if (dice.oneIn(4)) return;
    query.setFilter(noted("filter", new RandomFilters(dice, reversed).any()).value());
    // HBase refuses to load families on demand in a reversed scan.
    if (reversed || dice.oneIn(10)) query.setLoadColumnFamiliesOnDemand(noted("onDemand", false));
  }

  private boolean uses(String filterNames) {
    return Pattern.compile(filterNames).matcher(options.toString()).find();
  }

  private <T> T noted(String name, T value) {
    options.add(name + "=" + Show.of(value));
    return value;
  }
}
