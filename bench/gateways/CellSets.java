import com.fasterxml.jackson.core.*;
import com.google.protobuf.ByteString;
import java.io.*;
import java.nio.ByteBuffer;
import java.util.Base64;
import org.apache.hadoop.hbase.rest.protobuf.generated.CellMessage.Cell;
import org.apache.hadoop.hbase.rest.protobuf.generated.CellSetMessage.CellSet;

/** REST's bodies, through Jackson's streams and through HBase's own protobuf classes. */
enum CellSets {
  JSON("application/json") {
    private final JsonFactory factory = new JsonFactory();

    byte[] write(int[] rows) throws IOException {
      ByteArrayOutputStream body = new ByteArrayOutputStream(2000 * rows.length);
      try (JsonGenerator json = factory.createGenerator(body)) {
        json.writeStartObject();
        json.writeArrayFieldStart("Row");
        for (int row : rows) {
          json.writeStartObject();
          json.writeBinaryField("key", Rows.key(row));
          json.writeArrayFieldStart("Cell");
          for (int field = 0; field < Rows.FIELDS; field++) {
            json.writeStartObject();
            json.writeBinaryField("column", Rows.COLUMNS[field]);
            json.writeFieldName("$");
            json.writeBinary(Rows.TEXT, Rows.valueAt(row, field), Rows.FIELD_BYTES);
            json.writeEndObject();
          }
          json.writeEndArray();
          json.writeEndObject();
        }
        json.writeEndArray();
        json.writeEndObject();
      }
      return body.toByteArray();
    }

    void read(byte[] body, Rows.Checker checker) throws IOException {
      try (JsonParser json = factory.createParser(body)) {
        ByteBuffer column = null;
        for (JsonToken token; (token = json.nextToken()) != null; ) {
          if (token != JsonToken.VALUE_STRING) continue;
          // The JDK decodes base64 several times as fast as Jackson.
          ByteBuffer bytes = ByteBuffer.wrap(Base64.getDecoder().decode(json.getText()));
          switch (json.getCurrentName()) {
            case "key" -> checker.row(bytes);
            case "column" -> column = bytes;
            default -> checker.cell(column, bytes);
          }
        }
      }
    }
  },

  PROTOBUF("application/x-protobuf") {
    byte[] write(int[] rows) {
      CellSet.Builder set = CellSet.newBuilder();
      for (int row : rows) {
        CellSet.Row.Builder cells = CellSet.Row.newBuilder().setKey(ByteString.copyFrom(Rows.key(row)));
        for (int field = 0; field < Rows.FIELDS; field++) {
          cells.addValues(Cell.newBuilder().setColumn(ByteString.copyFrom(Rows.COLUMNS[field])).setData(ByteString.copyFrom(Rows.value(row, field))));
        }
        set.addRows(cells);
      }
      return set.build().toByteArray();
    }

    void read(byte[] body, Rows.Checker checker) throws IOException {
      for (CellSet.Row row : CellSet.parseFrom(body).getRowsList()) {
        checker.row(row.getKey().asReadOnlyByteBuffer());
        for (Cell cell : row.getValuesList()) checker.cell(cell.getColumn().asReadOnlyByteBuffer(), cell.getData().asReadOnlyByteBuffer());
      }
    }
  };

  final String type;

  CellSets(String type) { this.type = type; }

  abstract byte[] write(int[] rows) throws IOException;

  abstract void read(byte[] body, Rows.Checker checker) throws IOException;
}
