package minke.spark;

import java.util.Arrays;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.RangeSet;
import org.apache.spark.SparkContext;
import org.apache.spark.sql.connector.read.Batch;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.SupportsPushDownFilters;
import org.apache.spark.sql.connector.read.SupportsPushDownRequiredColumns;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructType;

/** Plans a read on the driver. */
final class TableScan implements SupportsPushDownFilters, SupportsPushDownRequiredColumns, Scan, Batch {
    private final Store store;
    private final Mapping mapping;
    private final ReadOptions options;
    private StructType schema;
    private Filter[] conditions = {};
    private InputPartition[] slices;

    TableScan(Store store, Mapping mapping, StructType schema, ReadOptions options) {
        this.store = store;
        this.mapping = mapping;
        this.schema = schema;
        this.options = options;
    }

    /** Hands every condition back, so Spark checks them all again and we need only take care to lose no row. */
    @Override
    public Filter[] pushFilters(Filter[] filters) {
        // Skipping rows would change what such a filter lets through.
        if (Scans.remembersRows(options.scan)) return filters;
        conditions = Arrays.stream(filters)
                .filter(filter -> KeyRanges.narrows(mapping, filter) || CellSelection.uses(mapping, filter))
                .toArray(Filter[]::new);
        return filters;
    }

    @Override
    public Filter[] pushedFilters() {
        return conditions;
    }

    /** A struct is stored whole, so it is read whole even if Spark asks for some of its fields. */
    @Override
    public void pruneColumns(StructType required) {
        schema = mapping.schemaOf(required.fieldNames());
    }

    @Override
    public Scan build() {
        return this;
    }

    @Override
    public StructType readSchema() {
        return schema;
    }

    /** Shown by EXPLAIN. */
    @Override
    public String description() {
        RangeSet<Bytes> keys = keys();
        if (keys.encloses(Keys.range(new byte[1], null))) return "Minke full scan";
        long gets = keys.asRanges().stream().filter(Keys::isOneKey).count();
        return "Minke gets: " + gets + ", ranges: " + (keys.asRanges().size() - gets);
    }

    @Override
    public Batch toBatch() {
        return this;
    }

    /** Spark asks more than once for one query. */
    @Override
    public synchronized InputPartition[] planInputPartitions() {
        if (slices == null) {
            slices = new SlicePlanner(store, SparkContext.getOrCreate(), options.partitionBytes)
                    .plan(keys(), options.scanFor(mapping, columns(), conditions))
                    .toArray(new InputPartition[0]);
        }
        return slices;
    }

    @Override
    public PartitionReaderFactory createReaderFactory() {
        return new RowDecoder(store.tableName().toString(), mapping, columns(), options.splitsVersions);
    }

    private RangeSet<Bytes> keys() {
        RangeSet<Bytes> keys = KeyRanges.matching(mapping, conditions);
        keys.removeAll(Scans.keysOf(options.scan).complement());
        return keys;
    }

    private Column[] columns() {
        return mapping.columnsOf(schema.fieldNames());
    }
}
