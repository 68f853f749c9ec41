package minke.spark;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.Map;
import java.util.StringJoiner;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.ServerName;
import org.apache.hadoop.hbase.client.Admin;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.shaded.org.apache.zookeeper.KeeperException;
import org.apache.hadoop.hbase.shaded.org.apache.zookeeper.Watcher;
import org.apache.hadoop.hbase.shaded.org.apache.zookeeper.ZooKeeper;

/** Finds a wrong address within seconds. HBase's client would retry for minutes, and then not say where it looked. */
final class AddressCheck {
    private static final int CONNECT_TIMEOUT_MS = 2000;
    private static final int SESSION_TIMEOUT_MS = 6000;

    private AddressCheck() {}

    /** Returns if any of the address's servers answers. One of ZooKeeper must also know of a store. */
    static void require(Address address) {
        if (address.servers.isEmpty()) return;
        StringJoiner faults =
                new StringJoiner("; ", "No Minke or HBase answers at ", ". The address is from " + address.origin);
        for (String server : address.servers) {
            try {
                connect(server);
                if (address.usesZooKeeper()) findClusterId(server, address.parent);
                return;
            } catch (UnknownHostException e) {
                faults.add(server + " (unknown host)");
            } catch (IOException | KeeperException | IllegalArgumentException e) {
                faults.add(server + " (" + e.getMessage() + ")");
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new UncheckedIOException(new InterruptedIOException("Interrupted while reaching " + server));
            }
        }
        throw new UncheckedIOException(faults.toString(), new IOException(faults.toString()));
    }

    /** Two spellings may name one cluster. Their masters tell, since a copy of a data folder keeps the cluster's id. */
    static void requireOneCluster(Address one, Address other, Map<String, String> settings) {
        String conflict = "The addresses " + one + " and " + other + " conflict: give only one. ";
        try {
            if (masterAt(one, settings).equals(masterAt(other, settings))) return;
        } catch (IOException | UncheckedIOException e) {
            // The cause is left out because Spark reports the innermost exception.
            throw new IllegalArgumentException(conflict + e.getMessage());
        }
        throw new IllegalArgumentException(conflict + "They lead to different clusters");
    }

    private static ServerName masterAt(Address address, Map<String, String> settings) throws IOException {
        require(address);
        Map<String, String> own = new HashMap<>(settings);
        address.applyTo(own);
        own.put(HConstants.HBASE_CLIENT_RETRIES_NUMBER, "3");
        try (Connection connection = Store.connect(own);
                Admin admin = connection.getAdmin()) {
            return admin.getMaster();
        }
    }

    private static void connect(String server) throws IOException {
        int colon = server.lastIndexOf(':');
        int port = Integer.parseInt(server.substring(colon + 1));
        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(server.substring(0, colon), port), CONNECT_TIMEOUT_MS);
        }
    }

    private static void findClusterId(String server, String parent)
            throws IOException, KeeperException, InterruptedException {
        CountDownLatch connected = new CountDownLatch(1);
        ZooKeeper client = new ZooKeeper(server, SESSION_TIMEOUT_MS, event -> {
            if (event.getState() == Watcher.Event.KeeperState.SyncConnected) connected.countDown();
        });
        try {
            if (!connected.await(SESSION_TIMEOUT_MS, TimeUnit.MILLISECONDS)) {
                throw new IOException("the port is open, but does not answer as ZooKeeper does");
            }
            if (client.exists(parent + "/hbaseid", false) == null) {
                throw new IOException("this ZooKeeper has no store under " + parent);
            }
        } finally {
            // Closing takes at least 100 ms, which no query should wait for.
            Thread closer = new Thread(() -> close(client), "minke-address-check");
            closer.setDaemon(true);
            closer.start();
        }
    }

    private static void close(ZooKeeper client) {
        try {
            client.close();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
