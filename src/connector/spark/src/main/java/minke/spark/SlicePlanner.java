package minke.spark;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import org.apache.hadoop.hbase.HRegionLocation;
import org.apache.hadoop.hbase.RegionMetrics;
import org.apache.hadoop.hbase.ServerName;
import org.apache.hadoop.hbase.Size;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.RegionInfo;
import org.apache.hadoop.hbase.client.RegionLocator;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.client.Table;
import org.apache.hadoop.hbase.mapreduce.TableMapReduceUtil;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.Range;
import org.apache.hbase.thirdparty.com.google.common.collect.RangeSet;
import org.apache.spark.SparkContext;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Shares ranges of keys out among tasks: one for each region that they touch, and several for a large region. */
final class SlicePlanner {
    private static final Logger LOG = LoggerFactory.getLogger(SlicePlanner.class);

    /** Servers report sizes in whole megabytes. */
    private static final long MIN_SLICE_BYTES = 1 << 20;

    private static final long MAX_SLICE_BYTES = 128 << 20;

    /** The fewest rows that are worth a task: of a region that is known to be large, and of a part of unknown size. */
    private static final int MIN_ROWS_OF_REGION = 8;

    private static final int MIN_ROWS_OF_PART = 1000;

    private final Store store;
    private final int cores;
    private final Optional<Long> sliceBytes;

    SlicePlanner(Store store, SparkContext spark, Optional<Long> sliceBytes) {
        this.store = store;
        // Executors may not have registered yet.
        this.cores = Math.max(2, spark.defaultParallelism());
        this.sliceBytes = sliceBytes;
    }

    List<Slice> plan(RangeSet<Bytes> keys, Scan scan) {
        return store.withAdmin(admin -> plan(admin, keys, scan));
    }

    private List<Slice> plan(Admin admin, RangeSet<Bytes> keys, Scan scan) throws IOException {
        String encodedScan = TableMapReduceUtil.convertScanToString(scan);
        // Only the starts count, so the slices cover each key once even if regions were listed in mid-split.
        TreeMap<Bytes, ServerName> servers = new TreeMap<>();
        servers.put(Keys.FIRST, null);
        try (RegionLocator locator = store.connection().getRegionLocator(store.tableName())) {
            for (HRegionLocation place : locator.getAllRegionLocations()) {
                if (place != null) servers.put(new Bytes(place.getRegion().getStartKey()), place.getServerName());
            }
        }
        boolean cutsNoRegion =
                Scans.remembersRows(scan) || keys.asRanges().stream().allMatch(Keys::isOneKey);
        Map<Bytes, Long> sizes =
                cutsNoRegion ? Collections.emptyMap() : regionSizes(admin, new HashSet<>(servers.values()));
        long shareOfACore = sizes.values().stream().mapToLong(Long::longValue).sum() / cores;
        long target = sliceBytes.orElse(Math.max(MIN_SLICE_BYTES, Math.min(MAX_SLICE_BYTES, shareOfACore)));

        List<Slice> slices = new ArrayList<>();
        for (Bytes start : servers.keySet()) {
            Bytes next = servers.higherKey(start);
            Range<Bytes> region = Keys.range(start.get(), next == null ? null : next.get());
            RangeSet<Bytes> wanted = keys.subRangeSet(region);
            if (wanted.isEmpty()) continue;
            long pieces = (sizes.getOrDefault(start, 0L) + target - 1) / target;
            String host = servers.get(start) == null ? null : servers.get(start).getHostname();
            for (Range<Bytes> piece : cut(region, wanted.span(), pieces)) {
                Set<Range<Bytes>> ranges = wanted.subRangeSet(piece).asRanges();
                if (!ranges.isEmpty()) slices.add(new Slice(store, encodedScan, host, ranges));
            }
        }
        return slices;
    }

    private List<Range<Bytes>> cut(Range<Bytes> region, Range<Bytes> wanted, long pieces) throws IOException {
        if (pieces <= 1) return Collections.singletonList(region);
        try (Table table = store.open()) {
            // The size of a part of a region is unknown, so it gets few tasks, and only if it has many rows.
            return isWhole(region, wanted)
                    ? new RangeCutter(table, MIN_ROWS_OF_REGION).cut(wanted, pieces)
                    : new RangeCutter(table, MIN_ROWS_OF_PART).cut(wanted, Math.min(pieces, cores));
        }
    }

    /** The first region starts at the empty key, which no row has, so a range from the next key on still covers it. */
    private static boolean isWhole(Range<Bytes> region, Range<Bytes> wanted) {
        boolean fromItsStart = Bytes.equals(Keys.start(region), Keys.start(wanted))
                || Keys.isOneKey(Keys.start(region), Keys.start(wanted));
        return fromItsStart && Bytes.equals(Keys.stop(region), Keys.stop(wanted));
    }

    /** Bytes by each region's start. A server that does not answer costs parallelism, and never a row. */
    private Map<Bytes, Long> regionSizes(Admin admin, Set<ServerName> servers) {
        Map<Bytes, Long> sizes = new HashMap<>();
        servers.remove(null);
        for (ServerName server : servers) {
            try {
                for (RegionMetrics region : admin.getRegionMetrics(server, store.tableName())) {
                    double bytes = region.getStoreFileSize().get(Size.Unit.BYTE)
                            + region.getMemStoreSize().get(Size.Unit.BYTE);
                    sizes.put(new Bytes(RegionInfo.getStartKey(region.getRegionName())), (long) bytes);
                }
            } catch (IOException e) {
                LOG.warn(
                        "{} gave no region sizes, so each of its regions is read by one task: {}",
                        server,
                        e.toString());
            }
        }
        return sizes;
    }
}
