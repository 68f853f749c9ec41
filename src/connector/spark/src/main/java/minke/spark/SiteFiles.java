package minke.spark;

import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.util.StringUtils;
import org.apache.hbase.thirdparty.com.google.common.io.ByteStreams;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads files like hbase-site.xml, on the driver. */
final class SiteFiles {
    private static final Logger LOG = LoggerFactory.getLogger(SiteFiles.class);

    /** What the other connectors call the list of files. */
    private static final List<String> NAMES =
            Arrays.asList("hbase.config.resources", "hbase.spark.config.location", "hbaseConfigFile");

    private SiteFiles() {}

    /** The settings for HBase's client, without HBase's own defaults, which nobody chose. */
    static Source settingsOf(String place, Configuration conf) {
        Map<String, String> values = conf.getValByRegex("^(hbase|zookeeper)\\.");
        values.keySet()
                .removeIf(name -> values.get(name).trim().isEmpty()
                        || Arrays.equals(conf.getPropertySources(name), new String[] {"hbase-default.xml"}));
        return new Source(place, false, values);
    }

    /** The files that {@code source} names. One may be missing only if the address cannot depend on it. */
    static List<Source> namedBy(Source source, boolean isAddressKnown, Configuration hadoop) {
        List<Source> files = new ArrayList<>();
        for (String name : NAMES) {
            for (String file : StringUtils.getTrimmedStrings(source.get(name))) {
                if (file.isEmpty()) continue;
                String fault = "Cannot read " + file + ", which " + name + " names in " + source.place + ": ";
                try (InputStream in = open(file, hadoop)) {
                    Configuration conf = new Configuration(false);
                    conf.addResource(new ByteArrayInputStream(ByteStreams.toByteArray(in)), file);
                    files.add(settingsOf(file, conf));
                } catch (IOException | RuntimeException e) {
                    if (!(isAddressKnown && e instanceof FileNotFoundException)) {
                        throw new IllegalArgumentException(fault + e.getMessage(), e);
                    }
                    LOG.warn("{}{}", fault, e.getMessage());
                }
            }
        }
        return files;
    }

    /** Takes a URL of one of Hadoop's file systems, a local path, or a name on the classpath. */
    private static InputStream open(String file, Configuration hadoop) throws IOException {
        Path path = new Path(file);
        if (path.toUri().getScheme() != null) return path.getFileSystem(hadoop).open(path);
        if (new File(file).exists()) return Files.newInputStream(new File(file).toPath());
        InputStream resource = hadoop.getClassLoader().getResourceAsStream(file);
        if (resource == null) throw new FileNotFoundException("there is no such file");
        return resource;
    }
}
