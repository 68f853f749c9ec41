package minke.spark;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.type.TypeReference;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.HConstants;
import org.apache.spark.SparkContext;
import org.apache.spark.sql.SparkSession;
import scala.Tuple2;
import scala.collection.Iterator;

/** The settings of HBase's client, in levels from the least specific to the most. */
final class ClientSettings {
    private static final String OUTPUT_PREFIX = "hbase.mapred.output.";
    private static final String HADOOP_PREFIX = "spark.hadoop.";
    private static final String AS_JSON = "hbaseConfiguration";

    /** Leaves out what describes a job, so that the jobs on one cluster share a connection. */
    private static final Pattern FOR_CLIENT =
            Pattern.compile("zookeeper\\..*|hbase\\.(?!(?i:table$|columns\\.mapping$|spark\\.|mapred(uce)?\\.)).*");

    private static final Pattern CLUSTER_KEY = Pattern.compile("(?<hosts>.*?)(:(?<port>\\d+))?(:?(?<parent>/.*))?");

    private final Configuration hadoop;
    private final List<List<Source>> levels;

    private ClientSettings(Configuration hadoop, List<List<Source>> levels) {
        this.hadoop = hadoop;
        this.levels = levels;
    }

    /** Those of hbase-site.xml on the classpath, and then of Spark's Hadoop configuration. */
    static ClientSettings of(SparkContext spark) {
        Configuration hadoop = spark.hadoopConfiguration();
        return new ClientSettings(hadoop, Collections.emptyList())
                .then(SiteFiles.settingsOf("hbase-site.xml", HBaseConfiguration.create()))
                .then(SiteFiles.settingsOf("Spark's Hadoop configuration", hadoop));
    }

    /** Those of the session's context, and then the session's, which Spark's own sources take as Hadoop's too. */
    static ClientSettings of(SparkSession session) {
        Map<String, String> values = new HashMap<>();
        // An iterator is the one part of a Scala collection that links alike on 2.12 and 2.13.
        for (Iterator<Tuple2<String, String>> all = session.conf().getAll().iterator(); all.hasNext(); ) {
            Tuple2<String, String> setting = all.next();
            values.put(setting._1(), setting._2());
        }
        SparkContext spark = session.sparkContext();
        Source all = new Source("the session's settings", false, values);
        // Spark has copied into its Hadoop configuration only those that it started with.
        Source setLater = all.only(name -> name.startsWith(HADOOP_PREFIX)
                && !all.get(name).equals(spark.conf().get(name, null)));
        return of(spark).then(all, setLater.under(HADOOP_PREFIX, "the session's " + HADOOP_PREFIX + "*"));
    }

    /** Adds a more specific level, and just below it the files that it names. */
    ClientSettings then(Source... sources) {
        List<Source> level = new ArrayList<>(Arrays.asList(sources));
        for (Source source : sources) {
            if (source.isOwn && source.get(AS_JSON) != null) level.add(parseJson(source.get(AS_JSON)));
        }
        boolean isAddressKnown = level.stream().anyMatch(AddressChoice::namesHosts);
        List<Source> files = new ArrayList<>();
        for (Source source : sources) files.addAll(SiteFiles.namedBy(source, isAddressKnown, hadoop));
        List<List<Source>> more = new ArrayList<>(levels);
        more.add(files);
        more.add(level);
        return new ClientSettings(hadoop, more);
    }

    private static Source parseJson(String json) {
        try {
            Map<String, String> values =
                    new ObjectMapper().readValue(json, new TypeReference<Map<String, String>>() {});
            return new Source("the option " + AS_JSON, false, values == null ? Collections.emptyMap() : values);
        } catch (JsonProcessingException e) {
            throw new IllegalArgumentException(
                    "The option " + AS_JSON + " is not a JSON object of settings: " + e.getOriginalMessage(), e);
        }
    }

    boolean hasOutputSide() {
        return levels.stream().anyMatch(level -> !outputSideOf(level).isEmpty());
    }

    /** The settings for a write, in which each level's output side stands just above that level. */
    ClientSettings forWriting() {
        List<List<Source>> both = new ArrayList<>();
        for (List<Source> level : levels) {
            both.add(level);
            both.add(outputSideOf(level));
        }
        return new ClientSettings(hadoop, both);
    }

    private static List<Source> outputSideOf(List<Source> level) {
        List<Source> side = new ArrayList<>();
        for (Source source : level) {
            Source keys = source.under(OUTPUT_PREFIX, OUTPUT_PREFIX + "* of " + source.place);
            if (keys.values.isEmpty()) continue;
            String port = keys.get("quorum.port");
            if (port != null && !port.equals("0")) keys.values.put(HConstants.ZOOKEEPER_CLIENT_PORT, port);
            if (keys.get("quorum") != null) keys = withClusterKey(keys);
            side.add(keys);
        }
        // The output side overrides HBase's keys, which is its purpose, but is a rival of the option zookeeper.
        if (side.stream().anyMatch(AddressChoice::namesHosts)) {
            level.forEach(source -> side.add(source.only(AddressChoice.ZOOKEEPER::equalsIgnoreCase)));
        }
        return side;
    }

    /** A cluster key is {@code hosts:port:/parent}, where each host may have a port of its own instead. */
    private static Source withClusterKey(Source keys) {
        Matcher key = CLUSTER_KEY.matcher(keys.get("quorum").replaceAll("\\s", ""));
        if (!key.matches()) throw new IllegalArgumentException("Bad cluster key in " + keys.place);
        Source expanded = new Source(keys.place, true, keys.values);
        if (key.group("port") != null) {
            expanded.values.putIfAbsent(HConstants.ZOOKEEPER_CLIENT_PORT, key.group("port"));
        }
        String parent = key.group("parent") == null ? "" : key.group("parent");
        expanded.values.put(AddressChoice.ZOOKEEPER, key.group("hosts") + parent);
        return expanded;
    }

    /** Checks that the chosen addresses lead to one cluster, and that it answers. */
    Store reach(String table) {
        HashMap<String, String> merged = new HashMap<>();
        levels.forEach(level -> level.forEach(source -> merged.putAll(source.values)));
        merged.keySet().removeIf(name -> !FOR_CLIENT.matcher(name).matches());

        List<Address> addresses = AddressChoice.among(levels);
        Address first = addresses.get(0);
        for (Address other : addresses) {
            if (!other.isSpeltAs(first)) AddressCheck.requireOneCluster(first, other, merged);
        }
        first.applyTo(merged);
        Store store = new Store(merged, table);
        AddressCheck.require(first);
        return store;
    }
}
