package minke.spark;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.apache.hadoop.hbase.client.Get;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.client.ResultScanner;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.client.Table;
import org.apache.hadoop.hbase.mapreduce.TableMapReduceUtil;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.AbstractIterator;
import org.apache.hbase.thirdparty.com.google.common.collect.Range;
import org.apache.spark.sql.connector.read.InputPartition;

/**
 * What one task reads: ranges of keys, and the scan to run on each. It names no region, so it stays right when regions
 * split, merge or move.
 */
final class Slice implements InputPartition {
    private static final long serialVersionUID = 1;

    private static final int GETS_PER_CALL = 1000;

    private final Store store;
    private final String encodedScan;
    private final String host;
    private final byte[][] starts;
    private final byte[][] stops;

    Slice(Store store, String encodedScan, String host, Collection<Range<Bytes>> ranges) {
        this.store = store;
        this.encodedScan = encodedScan;
        this.host = host;
        starts = ranges.stream().map(Keys::start).toArray(byte[][]::new);
        stops = ranges.stream().map(Keys::stop).toArray(byte[][]::new);
    }

    @Override
    public String[] preferredLocations() {
        return host == null ? new String[0] : new String[] {host};
    }

    Rows open() {
        try {
            return new Rows(store.open(), TableMapReduceUtil.convertStringToScan(encodedScan));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Whole rows in key order. HBase's client resumes after the last of them when a scanner is lost. */
    final class Rows extends AbstractIterator<Result> implements Closeable {
        private final Table table;
        private final Scan template;
        private int next;
        private ResultScanner scanner;
        private Iterator<Result> current = Collections.emptyIterator();

        private Rows(Table table, Scan template) {
            this.table = table;
            this.template = template;
        }

        @Override
        protected Result computeNext() {
            try {
                while (!current.hasNext()) {
                    if (next == starts.length) return endOfData();
                    current = nextIsOneKey() ? getRun() : scanNext();
                }
                return current.next();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }

        private boolean nextIsOneKey() {
            return next < starts.length && Keys.isOneKey(starts[next], stops[next]);
        }

        private Iterator<Result> getRun() throws IOException {
            List<Get> gets = new ArrayList<>();
            while (gets.size() < GETS_PER_CALL && nextIsOneKey()) gets.add(Scans.getOf(template, starts[next++]));
            return Arrays.stream(table.get(gets)).filter(row -> !row.isEmpty()).iterator();
        }

        private Iterator<Result> scanNext() throws IOException {
            // A cursor would arrive as a row without cells.
            scanner = table.getScanner(new Scan(template)
                    .setNeedCursorResult(false)
                    .withStartRow(starts[next])
                    .withStopRow(stops[next]));
            next++;
            return scanner.iterator();
        }

        @Override
        public void close() {
            if (scanner != null) scanner.close();
            try {
                table.close();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
