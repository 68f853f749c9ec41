import java.io.IOException;
import java.net.SocketAddress;
import java.util.*;
import java.util.concurrent.Phaser;
import java.util.function.Function;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.MetricsConnection;
import org.apache.hadoop.hbase.exceptions.ConnectionClosedException;
import org.apache.hadoop.hbase.ipc.*;
import org.apache.hadoop.hbase.security.User;
import org.apache.hbase.thirdparty.com.google.protobuf.*;

/** The transport of the stock 2.6 blocking client, with replies that go astray. All the retrying is the client's own. */
public class MishapRpcClient extends NettyRpcClient {
  enum Mishap {
    /** The call runs, and the connection breaks before its reply. */
    LOST,
    /** The client gives up at once, so that its retry races with the call. */
    LATE,
    /** The call is answered, and then reaches the server once more. */
    REPEATED
  }

  /** What befalls a request, or null for nothing. */
  static volatile Function<Message, Mishap> plan = request -> null;

  private static final Phaser lateCalls = new Phaser(1);

  public MishapRpcClient(Configuration settings, String clusterId, SocketAddress local, MetricsConnection metrics,
      Map<String, byte[]> attributes) {
    super(settings, clusterId, local, metrics, attributes);
  }

  static Configuration configuration() {
    Configuration settings = HBaseConfiguration.create();
    settings.set(RpcClientFactory.CUSTOM_RPC_CLIENT_IMPL_CONF_KEY, MishapRpcClient.class.getName());
    return settings;
  }

  static void awaitLateCalls() {
    lateCalls.arriveAndAwaitAdvance();
  }

  @Override
  public BlockingRpcChannel createBlockingRpcChannel(ServerName server, User user, int timeoutMs) {
    BlockingRpcChannel channel = super.createBlockingRpcChannel(server, user, timeoutMs);
    RpcChannel withoutWaiting = super.createRpcChannel(server, user, timeoutMs);
    return (method, given, request, prototype) -> {
      Mishap mishap = plan.apply(request);
      if (mishap == null) return channel.callBlockingMethod(method, given, request, prototype);
      List<Cell> cells = cellsOf((HBaseRpcController) given);
      if (mishap == Mishap.LATE) {
        lateCalls.register();
        withoutWaiting.callMethod(method, carrying(cells), request, prototype, reply -> lateCalls.arriveAndDeregister());
        throw new ServiceException(new CallTimeoutException("the reply is late"));
      }
      HBaseRpcController first = carrying(cells);
      Message reply = channel.callBlockingMethod(method, first, request, prototype);
      if (mishap == Mishap.LOST) throw new ServiceException(new ConnectionClosedException("the reply is lost"));
      try {
        channel.callBlockingMethod(method, carrying(cells), request, prototype);
      } catch (ServiceException refusal) {
        // No one waits for the second reply.
      }
      if (given != null) ((HBaseRpcController) given).setDone(first.cellScanner());
      return reply;
    };
  }

  /** A request's cell block can be read only once. */
  private static List<Cell> cellsOf(HBaseRpcController controller) throws ServiceException {
    List<Cell> cells = new ArrayList<>();
    CellScanner scanner = controller == null ? null : controller.cellScanner();
    try {
      while (scanner != null && scanner.advance()) cells.add(scanner.current());
    } catch (IOException failure) {
      throw new ServiceException(failure);
    }
    return cells;
  }

  private static HBaseRpcController carrying(List<Cell> cells) {
    return new HBaseRpcControllerImpl(CellUtil.createCellScanner(cells));
  }
}
