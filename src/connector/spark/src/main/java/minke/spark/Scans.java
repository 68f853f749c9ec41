package minke.spark;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.stream.Collectors;
import org.apache.hadoop.hbase.client.Get;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.filter.ColumnCountGetFilter;
import org.apache.hadoop.hbase.filter.Filter;
import org.apache.hadoop.hbase.filter.FilterList;
import org.apache.hadoop.hbase.filter.PageFilter;
import org.apache.hadoop.hbase.filter.SkipFilter;
import org.apache.hadoop.hbase.filter.WhileMatchFilter;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.RangeSet;
import org.apache.hbase.thirdparty.com.google.common.collect.TreeRangeSet;

/** What it takes to run a user's scan in parts and get the same rows. */
final class Scans {
    private Scans() {}

    static Scan copy(Scan scan) {
        try {
            return new Scan(scan);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static RangeSet<Bytes> keysOf(Scan scan) {
        byte[] start = scan.getStartRow();
        byte[] stop = scan.getStopRow();
        RangeSet<Bytes> keys = TreeRangeSet.create();
        keys.add(Keys.range(scan.includeStartRow() && start.length > 0 ? start : Keys.after(start), null));
        if (stop.length > 0) keys.remove(Keys.range(scan.includeStopRow() ? Keys.after(stop) : stop, null));
        return keys;
    }

    static List<String> familiesOf(Scan scan) {
        return scan.getFamilyMap().keySet().stream().map(Bytes::toString).collect(Collectors.toList());
    }

    static boolean hasWholeFamily(Scan scan, byte[] family) {
        return scan.getFamilyMap().containsKey(family) && scan.getFamilyMap().get(family) == null;
    }

    /** Whether a row's fate depends on the rows before it in its region, so that a region must be read in one go. */
    static boolean remembersRows(Scan scan) {
        return remembersRows(scan.getFilter());
    }

    private static boolean remembersRows(Filter filter) {
        if (filter instanceof FilterList)
            return ((FilterList) filter).getFilters().stream().anyMatch(Scans::remembersRows);
        if (filter instanceof SkipFilter) return remembersRows(((SkipFilter) filter).getFilter());
        return filter instanceof PageFilter
                || filter instanceof WhileMatchFilter
                || filter instanceof ColumnCountGetFilter;
    }

    /** Reads one row as the scan would. */
    static Get getOf(Scan scan, byte[] row) throws IOException {
        Get get = new Get(row)
                .setFilter(scan.getFilter())
                .readVersions(scan.getMaxVersions())
                .setTimeRange(scan.getTimeRange().getMin(), scan.getTimeRange().getMax())
                .setMaxResultsPerColumnFamily(scan.getMaxResultsPerColumnFamily())
                .setRowOffsetPerColumnFamily(scan.getRowOffsetPerColumnFamily())
                .setConsistency(scan.getConsistency());
        scan.getColumnFamilyTimeRange()
                .forEach((family, range) -> get.setColumnFamilyTimeRange(family, range.getMin(), range.getMax()));
        // The attributes carry the isolation level and the authorizations.
        scan.getAttributesMap().forEach(get::setAttribute);
        get.getFamilyMap().putAll(scan.getFamilyMap());
        return get;
    }
}
