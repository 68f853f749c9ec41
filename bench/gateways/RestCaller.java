import java.io.*;
import java.net.*;
import java.util.*;
import java.util.stream.Collectors;

/** The JDK's HTTP client, which keeps its connections open. */
class RestCaller implements Caller {
  private final String origin;
  private final CellSets format;

  RestCaller(int port, CellSets format) {
    this.origin = "http://127.0.0.1:" + port + "/";
    this.format = format;
  }

  public void get(String table, int row, Rows.Checker checker) throws Exception {
    read(origin + table + "/" + Rows.name(row), checker);
  }

  public void getMany(String table, int[] rows, Rows.Checker checker) throws Exception {
    String query = Arrays.stream(rows).mapToObj(row -> "row=" + Rows.name(row)).collect(Collectors.joining("&"));
    read(origin + table + "/multiget?" + query, checker);
  }

  public void scan(String table, int startRow, int stopRow, Rows.Checker checker) throws Exception {
    Base64.Encoder base64 = Base64.getEncoder();
    String scan = "{\"startRow\":\"%s\",\"endRow\":\"%s\",\"batch\":%d,\"caching\":%d}".formatted(
        base64.encodeToString(Rows.key(startRow)), base64.encodeToString(Rows.key(stopRow)), PAGE_ROWS * Rows.FIELDS, PAGE_ROWS);
    String scanner = send(origin + table + "/scanner", CellSets.JSON.type, Rows.ascii(scan)).getHeaderField("Location");
    while (read(scanner, checker)) continue;
    open("DELETE", scanner).getInputStream().close();
  }

  public void put(String table, int[] rows) throws Exception {
    send(origin + table + "/" + Rows.name(rows[0]), format.type, format.write(rows));
  }

  /** False at a scanner's end. */
  private boolean read(String url, Rows.Checker checker) throws IOException {
    HttpURLConnection call = open("GET", url);
    try (InputStream body = call.getInputStream()) {
      if (call.getResponseCode() == HttpURLConnection.HTTP_NO_CONTENT) return false;
      format.read(body.readAllBytes(), checker);
      return true;
    }
  }

  private HttpURLConnection send(String url, String type, byte[] body) throws IOException {
    HttpURLConnection call = open("PUT", url);
    call.setRequestProperty("Content-Type", type);
    call.setDoOutput(true);
    call.getOutputStream().write(body);
    call.getInputStream().close();
    return call;
  }

  private HttpURLConnection open(String method, String url) throws IOException {
    HttpURLConnection call = (HttpURLConnection) new URL(url).openConnection(Proxy.NO_PROXY);
    call.setRequestMethod(method);
    call.setRequestProperty("Accept", format.type);
    return call;
  }
}
