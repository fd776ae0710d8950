import type { Sql } from '#libs/database';
import type { CloudEvent } from '#libs/streams';

/** The live table, or the copy of the same name that a rebuild makes in its own session. */
export type Destination = 'projection' | 'pg_temp';

export interface ModelTable {
  table: string;
  /** The columns of the primary key, which are all text. */
  key: string[];
  /** Makes the table where it is missing. */
  create: string;
}

/** A table that is built from the topics. */
export interface ReadModel extends ModelTable {
  /** Gives the same rows whatever the order of events, and however often each comes. */
  apply(sql: Sql, events: CloudEvent[], into?: Destination): Promise<void>;
}
