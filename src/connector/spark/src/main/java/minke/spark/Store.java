package minke.spark;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.TableExistsException;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.ColumnFamilyDescriptorBuilder;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.client.ConnectionFactory;
import org.apache.hadoop.hbase.client.Mutation;
import org.apache.hadoop.hbase.client.Table;
import org.apache.hadoop.hbase.client.TableDescriptor;
import org.apache.hadoop.hbase.client.TableDescriptorBuilder;
import org.apache.hadoop.hbase.util.Bytes;

/** One table at one address, in a form that travels to executors. */
final class Store implements Serializable {
    private static final long serialVersionUID = 1;

    static final String MAX_CELL_SETTING = "hbase.client.keyvalue.maxsize";

    /** A connection is costly and safe for threads, so each JVM keeps one for each address until it ends. */
    private static final Map<Map<String, String>, Connection> CONNECTIONS = new HashMap<>();

    private final HashMap<String, String> settings;
    private final String table;

    Store(HashMap<String, String> settings, String table) {
        this.settings = settings;
        this.table = TableName.valueOf(table).getNameAsString();
    }

    /** A table beside this one, under a name that no other job has. */
    Store sibling(String purpose) {
        return new Store(
                settings,
                table + "_" + purpose + "_" + UUID.randomUUID().toString().substring(0, 8));
    }

    /** The user's limit on a cell, or 0 for none. HBase's client applies it to single puts, but not to a batch. */
    long maxCellBytes() {
        return Math.max(
                0, Long.parseLong(settings.getOrDefault(MAX_CELL_SETTING, "0").trim()));
    }

    TableName tableName() {
        return TableName.valueOf(table);
    }

    Connection connection() throws IOException {
        synchronized (CONNECTIONS) {
            Connection connection = CONNECTIONS.get(settings);
            if (connection == null || connection.isClosed()) {
                connection = connect(settings);
                CONNECTIONS.put(settings, connection);
            }
            return connection;
        }
    }

    static Connection connect(Map<String, String> settings) throws IOException {
        Configuration conf = HBaseConfiguration.create();
        settings.forEach(conf::set);
        return ConnectionFactory.createConnection(conf);
    }

    Table open() throws IOException {
        return connection().getTable(tableName());
    }

    /** Returns when the servers have acknowledged every mutation. */
    void apply(List<Mutation> batch) throws IOException {
        try (Table opened = open()) {
            opened.batch(batch, new Object[batch.size()]);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("Interrupted while writing to " + table);
        }
    }

    interface AdminCall<T> {
        T apply(Admin admin) throws IOException;
    }

    <T> T withAdmin(AdminCall<T> call) {
        try (Admin admin = connection().getAdmin()) {
            return call.apply(admin);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    List<String> families() {
        return withAdmin(admin -> admin.getDescriptor(tableName())).getColumnFamilyNames().stream()
                .map(Bytes::toString)
                .collect(Collectors.toList());
    }

    void requireFamilies(Collection<String> wanted) {
        List<String> present = families();
        for (String family : wanted) {
            if (!present.contains(family)) {
                throw new IllegalArgumentException(
                        "Table " + table + " has no family " + family + ", only " + String.join(", ", present));
            }
        }
    }

    void createIfMissing(Collection<String> families) {
        TableDescriptorBuilder descriptor = TableDescriptorBuilder.newBuilder(tableName());
        families.forEach(family -> descriptor.setColumnFamily(ColumnFamilyDescriptorBuilder.of(family)));
        if (!withAdmin(admin -> admin.tableExists(tableName()))) create(descriptor.build(), new byte[0][]);
    }

    void create(TableDescriptor descriptor, byte[][] splitKeys) {
        withAdmin(admin -> {
            try {
                admin.createTable(descriptor, splitKeys.length == 0 ? null : splitKeys);
            } catch (TableExistsException createdMeanwhile) {
                // By another job, or by a try of this call whose reply was lost.
            }
            return null;
        });
    }

    byte[][] splitKeys() {
        return withAdmin(admin -> admin.getRegions(tableName())).stream()
                .map(region -> new Bytes(region.getStartKey()))
                .filter(start -> start.getLength() > 0)
                .distinct()
                .map(Bytes::get)
                .toArray(byte[][]::new);
    }

    /** Drops the table if it exists. */
    void drop() {
        withAdmin(admin -> {
            if (!admin.tableExists(tableName())) return null;
            if (admin.isTableEnabled(tableName())) admin.disableTable(tableName());
            admin.deleteTable(tableName());
            return null;
        });
    }
}
