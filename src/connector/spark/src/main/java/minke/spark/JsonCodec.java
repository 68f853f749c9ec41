package minke.spark;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.util.RawValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Arrays, maps and structs, as JSON text. Scalars inside them, and a map's keys, are as {@link TextCodec} has them. */
final class JsonCodec implements Codec {
    private static final long serialVersionUID = 1;

    private static final JsonNodeFactory NODES = JsonNodeFactory.instance;
    private static final ObjectMapper JSON = new ObjectMapper()
            .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS, DeserializationFeature.FAIL_ON_TRAILING_TOKENS);
    /** Not -0.0, which a JSON reader turns into 0, nor NaN and the infinities. Those are written as strings. */
    private static final Pattern LITERAL = Pattern.compile("true|false|(?!-0\\.0$)-?\\d+(\\.\\d+)?(E-?\\d+)?");

    private final DataType type;

    JsonCodec(DataType type) {
        this.type = type;
        requireSupported(type);
    }

    private static void requireSupported(DataType type) {
        if (type instanceof ArrayType) {
            requireSupported(((ArrayType) type).elementType());
        } else if (type instanceof MapType) {
            Scalar.of(((MapType) type).keyType());
            requireSupported(((MapType) type).valueType());
        } else if (type instanceof StructType) {
            for (StructField field : ((StructType) type).fields()) requireSupported(field.dataType());
        } else {
            Scalar.of(type);
        }
    }

    @Override
    public byte[] encode(Object value) {
        return Bytes.toBytes(toJson(value, type).toString());
    }

    @Override
    public Object decode(byte[] bytes) {
        try {
            return fromJson(JSON.readTree(bytes), type);
        } catch (IOException e) {
            throw new IllegalArgumentException("it is not JSON", e);
        }
    }

    private static JsonNode toJson(Object value, DataType type) {
        if (value == null) return NODES.nullNode();
        if (type instanceof ArrayType) {
            DataType elementType = ((ArrayType) type).elementType();
            ArrayNode array = NODES.arrayNode();
            for (Object element : ((ArrayData) value).toObjectArray(elementType)) {
                array.add(toJson(element, elementType));
            }
            return array;
        }
        ObjectNode object = NODES.objectNode();
        if (type instanceof MapType) {
            MapType map = (MapType) type;
            Object[] keys = ((MapData) value).keyArray().toObjectArray(map.keyType());
            Object[] values = ((MapData) value).valueArray().toObjectArray(map.valueType());
            TextCodec keyCodec = new TextCodec(map.keyType());
            for (int i = 0; i < keys.length; i++) {
                object.set(keyCodec.format(keys[i]), toJson(values[i], map.valueType()));
            }
            return object;
        }
        if (type instanceof StructType) {
            StructField[] fields = ((StructType) type).fields();
            for (int i = 0; i < fields.length; i++) {
                DataType fieldType = fields[i].dataType();
                object.set(fields[i].name(), toJson(((InternalRow) value).get(i, fieldType), fieldType));
            }
            return object;
        }
        String text = new TextCodec(type).format(value);
        boolean isLiteral = !Codec.isRaw(type) && LITERAL.matcher(text).matches();
        return isLiteral ? NODES.rawValueNode(new RawValue(text)) : NODES.textNode(text);
    }

    private static Object fromJson(JsonNode node, DataType type) {
        if (node.isNull() || node.isMissingNode()) return null;
        if (type instanceof ArrayType && node.isArray()) return elements(node, ((ArrayType) type).elementType());
        if (type instanceof MapType && node.isObject()) {
            TextCodec keyCodec = new TextCodec(((MapType) type).keyType());
            List<Object> keys = new ArrayList<>();
            node.fieldNames().forEachRemaining(key -> keys.add(keyCodec.parse(key)));
            return new ArrayBasedMapData(
                    new GenericArrayData(keys.toArray()), elements(node, ((MapType) type).valueType()));
        }
        if (type instanceof StructType && node.isObject()) {
            return new GenericInternalRow(Arrays.stream(((StructType) type).fields())
                    .map(field -> fromJson(node.path(field.name()), field.dataType()))
                    .toArray());
        }
        if (node.isContainerNode() || Codec.of(type, true) instanceof JsonCodec) {
            throw new IllegalArgumentException("its JSON does not have the shape of " + type.sql());
        }
        return new TextCodec(type).parse(node.asText());
    }

    private static ArrayData elements(JsonNode container, DataType type) {
        List<Object> elements = new ArrayList<>();
        container.forEach(element -> elements.add(fromJson(element, type)));
        return new GenericArrayData(elements.toArray());
    }
}
