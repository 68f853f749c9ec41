package minke.spark;

import java.util.EnumSet;
import java.util.Set;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.SupportsWrite;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.write.LogicalWriteInfo;
import org.apache.spark.sql.connector.write.WriteBuilder;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** A table seen through a mapping. Its schema may be a part of the mapping's, so that a write can leave columns out. */
final class MinkeTable implements SupportsRead, SupportsWrite {
    private final Mapping mapping;
    private final StructType schema;
    private final Options options;

    MinkeTable(Mapping mapping, StructType schema, Options options) {
        this.mapping = mapping;
        this.schema = schema;
        this.options = options;
    }

    @Override
    public String name() {
        return options.tableLabel();
    }

    // Spark 3.5 deprecates this method and still requires it.
    @SuppressWarnings("deprecation")
    @Override
    public StructType schema() {
        return schema;
    }

    @Override
    public Set<TableCapability> capabilities() {
        return EnumSet.of(
                TableCapability.BATCH_READ,
                TableCapability.BATCH_WRITE,
                TableCapability.STREAMING_WRITE,
                TableCapability.TRUNCATE);
    }

    @Override
    public ScanBuilder newScanBuilder(CaseInsensitiveStringMap statement) {
        Options all = options.then(statement.asCaseSensitiveMap());
        ReadOptions read = new ReadOptions(all);
        Set<String> families = mapping.families();
        families.addAll(Scans.familiesOf(read.scan));
        all.input().requireFamilies(families);
        return new TableScan(all.input(), mapping, schema, read);
    }

    @Override
    public WriteBuilder newWriteBuilder(LogicalWriteInfo info) {
        return new TableWrite(options.then(info.options().asCaseSensitiveMap()), mapping, info.schema());
    }
}
