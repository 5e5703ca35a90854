package payerfacade;

import java.io.IOException;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.SocketAddress;
import java.net.URI;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.hl7.fhir.utilities.http.ManagedWebAccess;

/** Keeps the process on loopback. Java asks the proxy selector before it connects a socket. */
final class Offline extends ProxySelector {
  private static final Set<String> LOOPBACK = Set.of("127.0.0.1", "localhost", "[::1]");
  private static final Queue<URI> tried = new ConcurrentLinkedQueue<>();

  static void enforce() {
    ManagedWebAccess.setAccessPolicy(ManagedWebAccess.WebAccessPolicy.PROHIBITED);
    ProxySelector.setDefault(new Offline());
  }

  /** HAPI may turn a refused connection into a warning, where nobody would see it. */
  static void assertNothingTried() {
    var attempts = List.copyOf(tried);
    tried.clear();
    if (!attempts.isEmpty()) throw new IllegalStateException("HAPI tried to reach " + attempts);
  }

  @Override
  public List<Proxy> select(URI uri) {
    if (LOOPBACK.contains(String.valueOf(uri.getHost()))) return List.of(Proxy.NO_PROXY);
    tried.add(uri);
    throw new IllegalStateException("The harness is offline: " + uri);
  }

  @Override
  public void connectFailed(URI uri, SocketAddress address, IOException failure) {}
}
