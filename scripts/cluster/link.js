// A stretch of network between loopback ports that can be made to fail.
import { once } from "node:events";
import { connect, createServer } from "node:net";

class Link {
  /** Replace this to change what the far end's bytes become. It returns what to pass on, if anything. */
  editReply = (chunk) => chunk;
  #server;
  #sockets = new Set();
  /** While the link is cut, what would have crossed it. */
  #held;

  async open(targetPort) {
    this.#server = createServer((near) => {
      const far = connect(targetPort, "127.0.0.1");
      this.#join(near, far, (chunk) => chunk);
      this.#join(far, near, (chunk) => this.editReply(chunk));
    }).listen(0, "127.0.0.1");
    await once(this.#server, "listening");
    this.port = this.#server.address().port;
    this.address = `127.0.0.1:${this.port}`;
    return this;
  }

  /** Nothing crosses, not even a hang-up, and neither end is told. */
  cut() {
    this.#held ??= [];
  }

  /** What was held up arrives late, as it would over TCP. */
  heal() {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const deliver of held) deliver();
  }

  /** Ends every connection, and loses what was on its way. */
  reset() {
    for (const socket of this.#sockets) socket.destroy();
  }

  async close() {
    this.reset();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #join(from, to, edit) {
    const cross = (deliver) => (this.#held ? this.#held.push(deliver) : deliver());
    this.#sockets.add(from);
    // An error is followed by "close", which is passed on.
    from.setNoDelay().on("error", () => {});
    from.on("data", (chunk) => {
      const edited = edit(chunk);
      if (edited) cross(() => to.writable && to.write(edited));
    });
    from.on("close", () => {
      this.#sockets.delete(from);
      cross(() => to.destroySoon());
    });
  }
}

/** A link whose `address` leads to a loopback port. */
export const openLink = (targetPort) => new Link().open(targetPort);
