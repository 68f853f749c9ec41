import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;

/** Disables the table `t` with any Java client, and prints how that ended. */
public class DisableTable {
  public static void main(String[] arguments) throws Exception {
    try (Connection connection = ConnectionFactory.createConnection();
        Admin admin = connection.getAdmin()) {
      admin.disableTable(TableName.valueOf("t"));
      System.out.println("succeeded");
    } catch (java.io.IOException failure) {
      System.out.println("failed " + failure);
    }
    System.exit(0);
  }
}
