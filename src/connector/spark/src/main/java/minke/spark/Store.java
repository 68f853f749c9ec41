package minke.spark;

import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.TableExistsException;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.ColumnFamilyDescriptorBuilder;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.client.ConnectionFactory;
import org.apache.hadoop.hbase.client.Table;
import org.apache.hadoop.hbase.client.TableDescriptorBuilder;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hadoop.hbase.zookeeper.ZKConfig;
import org.apache.spark.SparkContext;

/** One table at one address, in a form that travels to executors. */
final class Store implements Serializable {
    private static final long serialVersionUID = 1;

    private static final String REGISTRY = "hbase.client.registry.impl";
    private static final String ZOOKEEPER_REGISTRY = "org.apache.hadoop.hbase.client.ZKConnectionRegistry";

    /** A connection is costly and safe for threads, so each JVM keeps one for each address until it ends. */
    private static final Map<Map<String, String>, Connection> CONNECTIONS = new HashMap<>();

    private final HashMap<String, String> settings;
    private final String table;

    private Store(HashMap<String, String> settings, String table) {
        this.settings = settings;
        this.table = TableName.valueOf(table).getNameAsString();
    }

    /**
     * Checks that a server answers. The client's settings are those of hbase-site.xml, then of Spark's Hadoop
     * configuration, then {@code overrides}, and last {@code zookeeper} unless it is null.
     */
    static Store reach(SparkContext spark, String zookeeper, String table, Map<String, String> overrides) {
        Configuration conf = HBaseConfiguration.create(spark.hadoopConfiguration());
        overrides.forEach(conf::set);
        if (zookeeper != null) setAddress(conf, zookeeper.replace(" ", ""));

        HashMap<String, String> settings = new HashMap<>(conf.getValByRegex("^(hbase|zookeeper)\\."));
        settings.keySet()
                .removeIf(name -> Arrays.equals(conf.getPropertySources(name), new String[] {"hbase-default.xml"}));
        Store store = new Store(settings, table);
        if (conf.get(REGISTRY, ZOOKEEPER_REGISTRY).equals(ZOOKEEPER_REGISTRY)) {
            AddressCheck.require(ZKConfig.getZKQuorumServersString(conf), conf.get(HConstants.ZOOKEEPER_ZNODE_PARENT));
        }
        return store;
    }

    /** Takes {@code HOST:PORT,...[/parent]}. It also overrides the other ways in which settings can name a cluster. */
    private static void setAddress(Configuration conf, String zookeeper) {
        int slash = zookeeper.indexOf('/');
        String quorum = slash < 0 ? zookeeper : zookeeper.substring(0, slash);
        if (slash >= 0) conf.set(HConstants.ZOOKEEPER_ZNODE_PARENT, zookeeper.substring(slash));
        conf.set(REGISTRY, ZOOKEEPER_REGISTRY);
        conf.set(HConstants.ZOOKEEPER_QUORUM, quorum);
        if (conf.get(HConstants.CLIENT_ZOOKEEPER_QUORUM) != null) conf.set(HConstants.CLIENT_ZOOKEEPER_QUORUM, quorum);
    }

    Store withTable(String other) {
        return new Store(settings, other);
    }

    TableName tableName() {
        return TableName.valueOf(table);
    }

    Connection connection() throws IOException {
        synchronized (CONNECTIONS) {
            Connection connection = CONNECTIONS.get(settings);
            if (connection == null || connection.isClosed()) {
                Configuration conf = HBaseConfiguration.create();
                settings.forEach(conf::set);
                connection = ConnectionFactory.createConnection(conf);
                CONNECTIONS.put(settings, connection);
            }
            return connection;
        }
    }

    Table open() throws IOException {
        return connection().getTable(tableName());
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

    /** Tells whether this call created the table. */
    boolean createIfMissing(Collection<String> families) {
        TableDescriptorBuilder descriptor = TableDescriptorBuilder.newBuilder(tableName());
        families.forEach(family -> descriptor.setColumnFamily(ColumnFamilyDescriptorBuilder.of(family)));
        return withAdmin(admin -> {
            if (admin.tableExists(tableName())) return false;
            try {
                admin.createTable(descriptor.build());
                return true;
            } catch (TableExistsException createdMeanwhile) {
                return false;
            }
        });
    }
}
