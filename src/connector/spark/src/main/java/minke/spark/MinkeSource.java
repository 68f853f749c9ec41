package minke.spark;

import java.util.Map;
import java.util.regex.Pattern;
import org.apache.spark.sql.connector.catalog.SessionConfigSupport;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.sources.DataSourceRegister;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** What {@code format("minke")} names. Spark makes it; programs have no need to. */
public final class MinkeSource implements SessionConfigSupport, DataSourceRegister {
    @Override
    public String shortName() {
        return "minke";
    }

    /**
     * Spark's setting spark.datasource.minke.NAME is then the default of the option NAME. Spark mixes the defaults into
     * the options, and a default address must lose to one that the options give under another name. So this uses the
     * fact that Spark puts the prefix into a pattern and takes the first group as the name: a default arrives as
     * ".NAME". The active session could not tell them apart, as it need not be the one that reads or writes.
     */
    @Override
    public String keyPrefix() {
        return "minke(?=(" + Pattern.quote(Options.DEFAULT_MARK) + ".+))";
    }

    /** Makes Spark pass the schema of a DataFrame that is being saved, whose table may not exist yet. */
    @Override
    public boolean supportsExternalMetadata() {
        return true;
    }

    @Override
    public StructType inferSchema(CaseInsensitiveStringMap properties) {
        Options options = new Options(properties.asCaseSensitiveMap());
        return options.mapping()
                .orElseGet(() -> Mapping.ofFamilies(options.input().families()))
                .schema();
    }

    @Override
    public Table getTable(StructType schema, Transform[] partitioning, Map<String, String> properties) {
        Options options = new Options(properties);
        Mapping mapping = options.mapping().orElseGet(() -> Mapping.ofSchema(schema));
        StructType mapped = mapping.schemaOf(schema.fieldNames());
        // A wrong address fails here, unless it depends on whether Spark will read or write.
        if (!options.hasTwoSides()) options.input();
        return new MinkeTable(mapping, mapped, options);
    }
}
