package minke.spark;

import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.apache.hadoop.hbase.HConstants;

/** One whole way to find a cluster: through ZooKeeper, or by asking its servers. */
final class Address {
    static final String REGISTRY = "hbase.client.registry.impl";
    static final String BOOTSTRAP = "hbase.client.bootstrap.servers";
    static final String ZOOKEEPER_REGISTRY = "org.apache.hadoop.hbase.client.ZKConnectionRegistry";
    static final String RPC_REGISTRY = "org.apache.hadoop.hbase.client.RpcConnectionRegistry";
    static final String MASTER_REGISTRY = "org.apache.hadoop.hbase.client.MasterRegistry";

    /** The setting that gave it, as a message names it. */
    final String origin;
    /** Each is HOST:PORT. There are none if the registry finds them by itself. */
    final List<String> servers;
    /** The parent znode, or null without ZooKeeper. */
    final String parent;

    private final String registry;

    private Address(String origin, String registry, List<String> servers, String parent) {
        this.origin = origin;
        this.registry = registry;
        this.servers = servers;
        this.parent = parent;
    }

    static Address ofQuorum(String origin, String hosts, String defaultPort, String parent) {
        return new Address(origin, ZOOKEEPER_REGISTRY, serversOf(origin, hosts, defaultPort), parent);
    }

    /** {@code hosts} may be null. */
    static Address ofRegistry(String origin, String registry, String hosts, String defaultPort) {
        return new Address(
                origin,
                registry,
                hosts == null ? Collections.emptyList() : serversOf(origin, hosts, defaultPort),
                null);
    }

    static List<String> serversOf(String origin, String hosts, String defaultPort) {
        List<String> servers = Arrays.stream(hosts.replaceAll("\\s", "").split(","))
                .filter(host -> !host.isEmpty())
                .map(host -> host.contains(":") ? host : host + ":" + defaultPort.trim())
                .collect(Collectors.toList());
        // An unset variable in a program must not send its rows to the default address.
        if (servers.isEmpty()) throw new IllegalArgumentException("The address is empty: " + origin);
        return servers;
    }

    boolean usesZooKeeper() {
        return parent != null;
    }

    /** The same hosts of ZooKeeper, with the port and the parent that are not null. */
    Address with(String port, String newParent) {
        List<String> moved = servers.stream()
                .map(server -> port == null ? server : server.substring(0, server.lastIndexOf(':') + 1) + port.trim())
                .collect(Collectors.toList());
        return new Address(origin, registry, moved, newParent == null ? parent : newParent);
    }

    /** Sets every key by which the client could look elsewhere, since an executor has a site file of its own. */
    void applyTo(Map<String, String> settings) {
        String list = String.join(",", servers);
        settings.put(REGISTRY, registry);
        if (usesZooKeeper()) {
            settings.put(HConstants.ZOOKEEPER_QUORUM, list);
            settings.put(HConstants.CLIENT_ZOOKEEPER_QUORUM, list);
            settings.put(HConstants.ZOOKEEPER_ZNODE_PARENT, parent);
        } else if (!servers.isEmpty()) {
            settings.put(BOOTSTRAP, list);
            settings.put(HConstants.MASTER_ADDRS_KEY, list);
        }
    }

    boolean isSpeltAs(Address other) {
        return registry.equals(other.registry) && servers.equals(other.servers) && Objects.equals(parent, other.parent);
    }

    @Override
    public String toString() {
        String where = servers.isEmpty() ? registry : String.join(",", servers) + (usesZooKeeper() ? parent : "");
        return where + " (" + origin + ")";
    }
}
