import { EventEmitter } from 'node:events';
import type { Sql } from './statement.js';

type Connected = (error: null, connection: EventEmitter, release: () => void) => void;

/**
 * A value for TypeORM's `driver` option, which takes the place of `pg`. Each statement runs on
 * `database`, and so has its pool, its time limits and its refusal of a read-only server.
 */
export function driverFor(database: Sql): { Pool: new () => EventEmitter } {
  class Connection extends EventEmitter {
    async query(text: string, values?: unknown[]): Promise<{ rows: object[] }> {
      return { rows: await database.query(text, values) };
    }
  }
  class Pool extends EventEmitter {
    connect(connected: Connected): void {
      connected(null, new Connection(), () => undefined);
    }
  }
  return { Pool };
}
