package minke.spark;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.mapreduce.TableMapReduceUtil;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.ObjectArrays;
import org.apache.spark.sql.sources.Filter;

/** What the options of TableInputFormat and of the other connectors let a DataFrame see of a table. */
final class ReadOptions {
    private static final String SCAN = "hbase.mapreduce.scan";
    private static final String QUERY = "hbase.spark.query";
    private static final String BIGTABLE_RANGE = "spark.bigtable.read.timerange";

    /** A misspelt bound would otherwise widen the read in silence. Caching and batching change no row. */
    private static final Pattern UNKNOWN = Pattern.compile(
            "hbase\\.mapreduce\\.scan\\.(?!(row\\.(start|stop)|columns|column\\.family|timestamp"
                    + "|timerange\\.(start|end)|maxversions|cach.*|batch.*)$).*",
            Pattern.CASE_INSENSITIVE);

    private static final Pattern ESCAPED_BYTE = Pattern.compile("\\\\x(\\p{XDigit}{2})");

    /** The rows and cells that exist as far as the DataFrame is concerned. */
    final Scan scan;
    /** Whether each timestamp in a row makes a row of the DataFrame. */
    final boolean splitsVersions;

    final Optional<Long> partitionBytes;

    private final Options options;
    private final boolean isSerialized;
    /** SHC's choice of rows: any, those with a cell in a FAMILY that is read, or in a COLUMN that is. */
    private final String restriction;

    ReadOptions(Options options) {
        this.options = options;
        options.refuse(UNKNOWN);
        partitionBytes = options.partitionBytes();
        isSerialized = options.find(SCAN).isPresent();
        scan = options.find(SCAN).map(given -> parse(given.value)).orElseGet(this::scanOfPieces);
        setTimeRange();
        splitsVersions = options.find("mergeToLatest")
                .map(given -> given.oneOf("true", "false"))
                .equals(Optional.of("false"));
        // A merged row shows the newest version of each column, however many are fetched.
        if (splitsVersions) {
            options.find(withPiece("maxversions", "maxVersions", QUERY + ".maxVersions"))
                    .ifPresent(given -> scan.readVersions((int) Math.min(given.wholeNumber(1), Integer.MAX_VALUE)));
        }
        restriction = options.find("restrictive")
                .map(given -> given.oneOf("NONE", "FAMILY", "COLUMN"))
                .orElse("NONE");
        if (!restriction.equals("NONE") && scan.hasFamilies()) {
            throw new IllegalArgumentException(
                    "The option restrictive cannot be given with the columns or families of " + SCAN);
        }
    }

    /** The scan for these columns, of the rows that may meet all the conditions. */
    Scan scanFor(Mapping mapping, Column[] columns, Filter[] conditions) {
        Scan copy = Scans.copy(scan);
        if (!restriction.equals("NONE")) {
            for (Column column : splitsVersions ? mapping.stored() : columns) {
                if (column.isKey()) continue;
                if (column.isFamily() || restriction.equals("FAMILY")) copy.addFamily(column.family);
                else if (!Scans.hasWholeFamily(copy, column.family)) copy.addColumn(column.family, column.qualifier);
            }
            return copy;
        }
        // Our columns and filters would change what the user's see.
        if (isSerialized || splitsVersions || scan.hasFamilies()) return copy;
        return CellSelection.narrow(copy, mapping, columns, conditions);
    }

    private static Scan parse(String base64) {
        Scan parsed;
        try {
            parsed = TableMapReduceUtil.convertStringToScan(base64.replaceAll("\\s", ""));
        } catch (IOException | IllegalArgumentException e) {
            throw new IllegalArgumentException("The option " + SCAN + " is not a Scan in base64: " + e.getMessage());
        }
        if (parsed.isReversed() || parsed.isRaw()) {
            throw new IllegalArgumentException("The Scan in the option " + SCAN + " cannot be reversed or raw");
        }
        if (parsed.getBatch() > 0) parsed.setBatch(-1);
        return parsed.setAllowPartialResults(false);
    }

    private Scan scanOfPieces() {
        Scan pieces = new Scan()
                .setCacheBlocks(false)
                .withStartRow(unescape(piece("row.start")))
                .withStopRow(unescape(piece("row.stop")));
        // As in TableInputFormat, equal bounds mean that one row.
        if (pieces.getStopRow().length > 0 && Bytes.equals(pieces.getStartRow(), pieces.getStopRow())) {
            pieces.withStopRow(pieces.getStopRow(), true);
        }
        for (String column : piece("columns").split("\\s+")) {
            String[] parts = column.split(":", 2);
            if (parts.length > 1) pieces.addColumn(Bytes.toBytes(parts[0]), Bytes.toBytes(parts[1]));
            else if (!column.isEmpty()) pieces.addFamily(Bytes.toBytes(column));
        }
        for (String family : piece("column.family").split(",")) {
            if (!family.trim().isEmpty()) pieces.addFamily(Bytes.toBytes(family.trim()));
        }
        return pieces;
    }

    private String piece(String name) {
        return options.find(SCAN + "." + name).map(given -> given.value).orElse("");
    }

    /** The names of one option. As in TableInputFormat, a serialized scan overrides its pieces. */
    private String[] withPiece(String piece, String... others) {
        return isSerialized ? others : ObjectArrays.concat(others, SCAN + "." + piece);
    }

    private void setTimeRange() {
        Optional<Options.Given> exact = options.find(withPiece("timestamp", "timestamp", QUERY + ".timestamp"));
        Optional<Options.Given> start = options.find(withPiece(
                "timerange.start", "minStamp", QUERY + ".timerange.start", BIGTABLE_RANGE + ".start.milliseconds"));
        Optional<Options.Given> end = options.find(
                withPiece("timerange.end", "maxStamp", QUERY + ".timerange.end", BIGTABLE_RANGE + ".end.milliseconds"));
        Optional<Options.Given> bound = start.isPresent() ? start : end;
        if (!exact.isPresent() && !bound.isPresent()) return;
        String name = exact.orElseGet(bound::get).name;
        if (exact.isPresent() && bound.isPresent()) throw conflict(name, bound.get().name);
        if (!scan.getTimeRange().isAllTime() || !scan.getColumnFamilyTimeRange().isEmpty()) throw conflict(name, SCAN);

        long from = (exact.isPresent() ? exact : start)
                .map(given -> given.wholeNumber(0))
                .orElse(0L);
        long to = exact.isPresent()
                ? from + 1
                : end.map(given -> given.wholeNumber(0)).orElse(Long.MAX_VALUE);
        try {
            scan.setTimeRange(from, to);
        } catch (IOException | IllegalArgumentException e) {
            throw new IllegalArgumentException("The time range of the option " + name + " ends before it starts");
        }
    }

    private static IllegalArgumentException conflict(String one, String other) {
        return new IllegalArgumentException(
                "The options " + one + " and " + other + " both choose times: give only one");
    }

    /** UTF-8 with {@code \xNN}. HBase's own parser garbles other characters than ASCII, and digits in lower case. */
    private static byte[] unescape(String text) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        Matcher escape = ESCAPED_BYTE.matcher(text);
        for (int at = 0; ; at = escape.end()) {
            boolean isFound = escape.find();
            byte[] plain = Bytes.toBytes(text.substring(at, isFound ? escape.start() : text.length()));
            bytes.write(plain, 0, plain.length);
            if (!isFound) return bytes.toByteArray();
            bytes.write(Integer.parseInt(escape.group(1), 16));
        }
    }
}
