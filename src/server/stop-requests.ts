import type { Session } from "../coordination/session.ts";
import { type Deferred, deferred, ignore } from "../model/deferred.ts";
import type { Logger } from "../model/logger.ts";
import { Znode } from "../protocol/znodes.ts";

/** A client whose reply is lost asks again at once. It must still find this server, and not stop the next master too. */
const LINGER_MS = 1000;

/** The calls that ask a process to stop. Whoever runs the process awaits these, and then closes it. */
export class StopRequests {
  /** This server alone is to stop. */
  readonly own = deferred();
  /** The whole cluster is. */
  readonly all = deferred();
  isShuttingDown = false;
  /** What the shutdown node held when this process started, which was meant for earlier ones. */
  private earlier: { readonly mark: Buffer | undefined } | undefined;

  constructor(private readonly logger: Logger) {}

  get any(): Promise<void> {
    return Promise.race([this.own.promise, this.all.promise]);
  }

  stop(reason: string): void {
    this.logger.info({ reason }, "stopping, as a client has asked");
    this.soon(this.own);
  }

  /** Call it for each session. A server that had none during a shutdown learns of it with its next. */
  async follow(session: Session): Promise<void> {
    this.earlier ??= { mark: await session.read(Znode.shutdown) };
    const look = async (): Promise<void> => {
      const mark = await session.read(Znode.shutdown);
      if (mark === undefined || this.earlier?.mark?.equals(mark) || this.isShuttingDown) return;
      this.isShuttingDown = true;
      this.logger.info({}, "stopping, as a client has shut the cluster down");
      this.soon(this.all);
    };
    // A look fails only with the connection, and the next connection calls this again.
    session.watch(Znode.shutdown, () => void look().catch(ignore));
  }

  private soon(request: Deferred): void {
    setTimeout(request.resolve, LINGER_MS).unref();
  }
}
