import org.apache.hadoop.hbase.client.*;

/** Reads the cluster's status with a 1.x or 2.x client, and prints how many servers it has. */
public class ReadStatus {
  public static void main(String[] arguments) throws Exception {
    try (Connection connection = ConnectionFactory.createConnection();
        Admin admin = connection.getAdmin()) {
      System.out.println(admin.getClusterStatus().getServersSize() + " server");
    }
    System.exit(0);
  }
}
