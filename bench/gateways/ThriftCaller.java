import java.io.*;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.*;
import org.apache.hadoop.hbase.thrift.generated.*;
import org.apache.thrift.protocol.TBinaryProtocol;
import org.apache.thrift.transport.TIOStreamTransport;

/** HBase's own Thrift client, with the gateway's default transport and protocol. */
class ThriftCaller implements Caller {
  private static final int BUFFER_BYTES = 1 << 16;
  private final TIOStreamTransport transport;
  private final Hbase.Client client;

  ThriftCaller(int port) throws Exception {
    Socket socket = new Socket("127.0.0.1", port);
    socket.setTcpNoDelay(true);
    transport = new TIOStreamTransport(
        new BufferedInputStream(socket.getInputStream(), BUFFER_BYTES),
        new BufferedOutputStream(socket.getOutputStream(), BUFFER_BYTES));
    client = new Hbase.Client(new TBinaryProtocol(transport));
  }

  public void get(String table, int row, Rows.Checker checker) throws Exception {
    read(client.getRow(name(table), key(row), Map.of()), checker);
  }

  public void getMany(String table, int[] rows, Rows.Checker checker) throws Exception {
    read(client.getRows(name(table), Arrays.stream(rows).mapToObj(ThriftCaller::key).toList(), Map.of()), checker);
  }

  public void scan(String table, int startRow, int stopRow, Rows.Checker checker) throws Exception {
    TScan scan = new TScan().setStartRow(key(startRow)).setStopRow(key(stopRow)).setCaching(PAGE_ROWS);
    int id = client.scannerOpenWithScan(name(table), scan, Map.of());
    for (List<TRowResult> page; !(page = client.scannerGetList(id, PAGE_ROWS)).isEmpty(); ) read(page, checker);
    client.scannerClose(id);
  }

  public void put(String table, int[] rows) throws Exception {
    if (rows.length == 1) {
      client.mutateRow(name(table), key(rows[0]), mutations(rows[0]), Map.of());
    } else {
      client.mutateRows(name(table), Arrays.stream(rows).mapToObj(row -> new BatchMutation(key(row), mutations(row))).toList(), Map.of());
    }
  }

  public void close() { transport.close(); }

  private static List<Mutation> mutations(int row) {
    List<Mutation> mutations = new ArrayList<>();
    for (int field = 0; field < Rows.FIELDS; field++) {
      Mutation mutation = new Mutation();
      // The setters would copy the bytes.
      mutation.column = ByteBuffer.wrap(Rows.COLUMNS[field]);
      mutation.value = Rows.value(row, field);
      mutations.add(mutation);
    }
    return mutations;
  }

  private static void read(List<TRowResult> results, Rows.Checker checker) {
    for (TRowResult result : results) {
      checker.row(result.row);
      // The map has no order, so the columns are looked up.
      for (int field = 0; field < result.columns.size(); field++) {
        ByteBuffer column = ByteBuffer.wrap(Rows.COLUMNS[field]);
        checker.cell(column, result.columns.get(column).value);
      }
    }
  }

  private static ByteBuffer name(String table) { return ByteBuffer.wrap(Rows.ascii(table)); }

  private static ByteBuffer key(int row) { return ByteBuffer.wrap(Rows.key(row)); }
}
