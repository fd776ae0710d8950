import { setTimeout as sleep } from 'node:timers/promises';
import { StartupError, Stopped } from '#libs/runtime';
import { logger, messageOf } from '#libs/telemetry';
import { ReadOnlyServer } from './database-errors.js';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 2000;
const REPEAT_REASON_MS = 15_000;

// SQLSTATE: connection, resources, and a server that is starting or shutting down.
const PASSING_STATES = /^(08...|53...|57P0[1-3])$/;
// PgBouncer gives all of its refusals one state, which is among those.
const POOLER_REFUSAL = /authentication failed|no such (database|user)|does not exist|SSL required/;
const NETWORK_CALLS = ['connect', 'getaddrinfo', 'read', 'write'];
// `pg` gives these no code.
const LOST_CONNECTION =
  /^(timeout ex|Query read timeout|Connection terminated|Client has encountered a connection error|There was an error establishing)/;

/** The owner has yet to do something that this role may not, such as to migrate. */
export class AwaitsOwner extends StartupError {}

/** How long to wait. Without either field, it is for ever. */
export interface Patience {
  /** No attempt begins after this time. One that has begun may finish. */
  limitMs?: number;
  /** Ends the wait at once, with `Stopped`. */
  stopRequested?: Promise<void>;
}

/** Repeats `open` while PostgreSQL is slow, down or starting. What waiting cannot cure is thrown at once. */
export async function waitForDatabase<Result>(
  open: () => Promise<Result>,
  { limitMs = Infinity, stopRequested = new Promise(() => undefined) }: Patience,
): Promise<Result> {
  const stopped = stopRequested.then(() => Promise.reject(new Stopped()));
  const startedAt = performance.now();
  let logged = { reason: '', at: 0 };
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return await Promise.race([open(), stopped]);
    } catch (error) {
      if (limitMs === 0 || !mayPass(error)) throw error;
      const [reason, at] = [messageOf(error), performance.now()];
      if (at + pause - startedAt > limitMs) {
        throw new StartupError(`${reason}; gave up after ${Math.round((at - startedAt) / 1000)} s`);
      }
      if (reason !== logged.reason || at - logged.at > REPEAT_REASON_MS) {
        logger.warn(`waiting for PostgreSQL: ${reason}`);
        logged = { reason, at };
      }
    }
    await Promise.race([sleep(pause), stopped]);
  }
}

/** Only known causes are waited for, so that a wrong setting never looks like an outage. */
function mayPass(error: unknown): boolean {
  if (error instanceof ReadOnlyServer || error instanceof AwaitsOwner) return true;
  if (typeof error !== 'object' || error === null) return false;
  const { code = '', syscall = '', message, cause } = error as NodeJS.ErrnoException;
  // A name with several addresses fails with one error for each.
  const { errors = [] } = error as Partial<AggregateError>;
  if (PASSING_STATES.test(code)) return !POOLER_REFUSAL.test(message);
  return (
    (NETWORK_CALLS.includes(syscall) && code !== 'EISDIR') ||
    code === 'ECONNRESET' ||
    LOST_CONNECTION.test(message) ||
    [cause, ...(errors as unknown[])].some(mayPass)
  );
}
