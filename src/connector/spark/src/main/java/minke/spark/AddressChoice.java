package minke.spark;

import static org.apache.hadoop.hbase.HConstants.CLIENT_ZOOKEEPER_CLIENT_PORT;
import static org.apache.hadoop.hbase.HConstants.CLIENT_ZOOKEEPER_QUORUM;
import static org.apache.hadoop.hbase.HConstants.MASTER_ADDRS_KEY;
import static org.apache.hadoop.hbase.HConstants.MASTER_PORT;
import static org.apache.hadoop.hbase.HConstants.ZOOKEEPER_CLIENT_PORT;
import static org.apache.hadoop.hbase.HConstants.ZOOKEEPER_QUORUM;
import static org.apache.hadoop.hbase.HConstants.ZOOKEEPER_ZNODE_PARENT;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Finds the addresses of the most specific level of settings that gives any. Merging the levels key by key would not
 * do, because a cluster can be named by several keys, and HBase's client ranks those by name and not by level.
 */
final class AddressChoice {
    /** Takes {@code HOST:PORT,...[/parent]}. */
    static final String ZOOKEEPER = "zookeeper";

    private static final List<String> SHORT_FORMS = Arrays.asList(ZOOKEEPER, "zookeeper.quorum");
    private static final List<String> STOCK_REGISTRIES =
            Arrays.asList(Address.ZOOKEEPER_REGISTRY, Address.RPC_REGISTRY, Address.MASTER_REGISTRY);

    /** All settings so far. They give an address the port and the parent that it leaves out. */
    private final Source inherited = new Source("the defaults", false, Collections.emptyMap());
    /** The latest addresses of ZooKeeper, to which a level can return by naming that registry. */
    private List<Address> quorums =
            Collections.singletonList(Address.ofQuorum("the default", "127.0.0.1", "2181", "/hbase"));

    private List<Address> chosen = quorums;

    private AddressChoice() {
        inherited.values.put(ZOOKEEPER_CLIENT_PORT, "2181");
        inherited.values.put(ZOOKEEPER_ZNODE_PARENT, "/hbase");
        inherited.values.put(MASTER_PORT, "16000");
    }

    /** The levels go from the least specific to the most. The result is never empty, and should name one cluster. */
    static List<Address> among(List<List<Source>> levels) {
        AddressChoice choice = new AddressChoice();
        levels.forEach(choice::add);
        return choice.chosen;
    }

    static boolean namesHosts(Source source) {
        return source.get(CLIENT_ZOOKEEPER_QUORUM, ZOOKEEPER_QUORUM, Address.BOOTSTRAP, MASTER_ADDRS_KEY) != null
                || SHORT_FORMS.stream().anyMatch(source.values::containsKey);
    }

    private void add(List<Source> level) {
        level.forEach(source -> inherited.values.putAll(source.values));
        List<Address> named = new ArrayList<>();
        List<Address> namedQuorums = new ArrayList<>();
        for (Source source : level) {
            List<Address> shortForms = shortFormsOf(source);
            List<Address> quorum = quorumOf(source);
            named.addAll(shortForms);
            named.addAll(inUse(source, quorum, !shortForms.isEmpty()));
            namedQuorums.addAll(shortForms);
            namedQuorums.addAll(quorum);
        }
        if (!namedQuorums.isEmpty()) quorums = namedQuorums;
        if (named.isEmpty()) level.forEach(this::amend);
        else chosen = named;
    }

    /** A level without hosts can still choose another port or parent for those of ZooKeeper. */
    private void amend(Source source) {
        String port = source.get(CLIENT_ZOOKEEPER_CLIENT_PORT, ZOOKEEPER_CLIENT_PORT);
        quorums = quorums.stream()
                .map(address -> address.with(port, source.get(ZOOKEEPER_ZNODE_PARENT)))
                .collect(Collectors.toList());
        if (chosen.get(0).usesZooKeeper() || port != null || source.get(Address.REGISTRY) != null) chosen = quorums;
    }

    private List<Address> shortFormsOf(Source source) {
        List<Address> addresses = new ArrayList<>();
        for (String name : SHORT_FORMS) {
            if (!source.isOwn || source.get(name) == null) continue;
            String[] parts = source.get(name).replaceAll("\\s", "").split("/", 2);
            String parent = parts.length > 1 ? "/" + parts[1] : setting(source, ZOOKEEPER_ZNODE_PARENT);
            Address address =
                    Address.ofQuorum(origin(source, name), parts[0], setting(source, ZOOKEEPER_CLIENT_PORT), parent);
            addresses.add(address);
            if (source.get(ZOOKEEPER_ZNODE_PARENT) != null) {
                addresses.add(Address.ofQuorum(
                        origin(source, ZOOKEEPER_ZNODE_PARENT),
                        parts[0],
                        setting(source, ZOOKEEPER_CLIENT_PORT),
                        source.get(ZOOKEEPER_ZNODE_PARENT)));
            }
        }
        return addresses;
    }

    /** As in HBase, a quorum for clients stands in for the one that the servers use. */
    private List<Address> quorumOf(Source source) {
        boolean isForClients = source.get(CLIENT_ZOOKEEPER_QUORUM) != null;
        String name = isForClients ? CLIENT_ZOOKEEPER_QUORUM : ZOOKEEPER_QUORUM;
        if (source.get(name) == null) return Collections.emptyList();
        String port = isForClients
                ? setting(source, CLIENT_ZOOKEEPER_CLIENT_PORT, ZOOKEEPER_CLIENT_PORT)
                : setting(source, ZOOKEEPER_CLIENT_PORT);
        return Collections.singletonList(Address.ofQuorum(
                origin(source, name), source.get(name), port, setting(source, ZOOKEEPER_ZNODE_PARENT)));
    }

    /** The addresses that HBase's keys give. A site file often has both kinds, and its registry then picks one. */
    private List<Address> inUse(Source source, List<Address> quorum, boolean hasShortForm) {
        String registry = source.get(Address.REGISTRY);
        if (Address.ZOOKEEPER_REGISTRY.equals(registry)) return quorum;
        boolean usesMasters = Address.MASTER_REGISTRY.equals(registry) || setting(source, Address.BOOTSTRAP) == null;
        String name = usesMasters || (source.get(Address.BOOTSTRAP) == null && source.get(MASTER_ADDRS_KEY) != null)
                ? MASTER_ADDRS_KEY
                : Address.BOOTSTRAP;
        if (source.get(name) == null) {
            boolean prefersQuorum = !quorum.isEmpty() && STOCK_REGISTRIES.contains(registry);
            if (registry == null || hasShortForm || prefersQuorum) return quorum;
        } else if (registry == null && !source.isOwn && !quorum.isEmpty()) {
            return quorum;
        }
        List<Address> addresses = new ArrayList<>(registry == null ? quorum : Collections.emptyList());
        addresses.add(Address.ofRegistry(
                origin(source, name),
                registry == null ? Address.RPC_REGISTRY : registry,
                setting(source, name),
                setting(source, MASTER_PORT)));
        return addresses;
    }

    private String setting(Source source, String... names) {
        return source.get(names) == null ? inherited.get(names) : source.get(names);
    }

    private static String origin(Source source, String name) {
        return name + " in " + source.place;
    }
}
