package minke.spark;

import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.hbase.client.BufferedMutator;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hbase.thirdparty.com.google.common.collect.Iterators;
import org.apache.spark.SparkContext;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.RDD;
import org.apache.spark.util.TaskCompletionListener;

/** Reads and saves RDDs of {@link MinkeRow}. Each call has a form for Scala and one for Java. */
public final class Minke {
    private Minke() {}

    public static RDD<MinkeRow> read(SparkContext spark, String zookeeper, String table) {
        return read(spark, zookeeper, table, new Scan());
    }

    public static RDD<MinkeRow> read(SparkContext spark, String zookeeper, String table, Scan scan) {
        return read(JavaSparkContext.fromSparkContext(spark), zookeeper, table, scan)
                .rdd();
    }

    public static JavaRDD<MinkeRow> read(JavaSparkContext spark, String zookeeper, String table) {
        return read(spark, zookeeper, table, new Scan());
    }

    /** The rows that {@code scan} finds, in key order. Its filter starts afresh in each region. */
    public static JavaRDD<MinkeRow> read(JavaSparkContext spark, String zookeeper, String table, Scan scan) {
        if (scan.isReversed()
                || scan.isRaw()
                || scan.getLimit() > 0
                || scan.getBatch() > 0
                || scan.getAllowPartialResults()) {
            throw new IllegalArgumentException("Minke.read gives whole rows from many tasks, so its Scan cannot be "
                    + "reversed or raw, or have a limit, a batch size or partial results");
        }
        Store store = reach(spark.sc(), zookeeper, false, table);
        store.requireFamilies(Scans.familiesOf(scan));
        List<Slice> slices = new SlicePlanner(store, spark.sc(), Optional.empty()).plan(Scans.keysOf(scan), scan);
        return spark.parallelize(slices, Math.max(1, slices.size())).flatMap(slice -> {
            Slice.Rows rows = slice.open();
            TaskContext.get().addTaskCompletionListener((TaskCompletionListener) task -> rows.close());
            return Iterators.transform(rows, MinkeRow::of);
        });
    }

    private static Store reach(SparkContext spark, String zookeeper, boolean writes, String table) {
        ClientSettings settings = ClientSettings.of(spark).then(Source.ofAddress("the arguments", zookeeper));
        return (writes ? settings.forWriting() : settings).reach(table);
    }

    public static void save(RDD<MinkeRow> rows, String zookeeper, String table, String... families) {
        save(rows.toJavaRDD(), zookeeper, table, families);
    }

    /** Puts every cell of the rows. If {@code families} are named, a missing table is created with them. */
    public static void save(JavaRDD<MinkeRow> rows, String zookeeper, String table, String... families) {
        Store store = reach(rows.context(), zookeeper, true, table);
        if (families.length > 0) store.createIfMissing(Arrays.asList(families));
        store.requireFamilies(Arrays.asList(families));
        rows.foreachPartition(partition -> {
            try (BufferedMutator mutator = store.connection().getBufferedMutator(store.tableName())) {
                while (partition.hasNext()) mutator.mutate(partition.next().toPut());
            }
        });
    }
}
