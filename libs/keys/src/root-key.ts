import { type KeyObject, randomBytes, randomUUID } from 'node:crypto';
import { isMissingTable, type Sql } from '#libs/database';
import { StartupError } from '#libs/runtime';
import type { KeyName } from './key-names.js';
import { type KeyState, type StateRow, toKeyState } from './key-state.js';
import { deriveKey, seal, unseal } from './seal.js';

const ROOT_BYTES = 32;

/** The keys that a process has, as they were at one moment. */
export interface HeldKeys extends KeyState {
  /** Nothing for a key that the process has not been given. */
  derive: (name: KeyName, generation: number) => KeyObject | undefined;
}

interface Row extends StateRow {
  sealed_key: string;
  may_have_0_2_0?: boolean;
  shared_generation?: number;
}

/** Release 0.2.0 opens only the first context, and so cannot start once it would misread the data. */
function contextOf({ newest, isSeparated }: Pick<KeyState, 'newest' | 'isSeparated'>): string {
  return newest === 1 && !isSeparated ? 'root key 1' : 'root keys';
}

/** The root key of every generation, as the database keeps them: sealed together under one master key. */
export class RootKey {
  readonly state: KeyState;
  /** An earlier release made the database, and nobody has confirmed that its replicas are gone. */
  readonly mayHave020: boolean;
  /** The last generation that all services held before they were separated, or 0. */
  readonly sharedGeneration: number;
  private readonly sealed: string;

  private constructor(row: Row) {
    this.state = toKeyState(row);
    this.mayHave020 = row.may_have_0_2_0 ?? true;
    this.sharedGeneration = row.shared_generation ?? 0;
    this.sealed = row.sealed_key;
  }

  /** Nothing for a database on which no service has started. It writes nothing. */
  static async find(sql: Sql): Promise<RootKey | undefined> {
    const [row] = await sql
      .query<Row>('SELECT * FROM keys.root_keys WHERE id = 1')
      .catch((error: unknown) => {
        if (isMissingTable(error)) return [];
        throw error;
      });
    return row && new RootKey(row);
  }

  /** Binds a new database to `masterKey`. Of replicas that start together, the first one does. */
  static async findOrCreate(sql: Sql, masterKey: string): Promise<RootKey> {
    const found = await RootKey.find(sql);
    if (found) return found;
    const context = contextOf({ newest: 1, isSeparated: false });
    await sql.query(
      'INSERT INTO keys.root_keys (id, sealed_key, may_have_0_2_0) VALUES (1, $1, false) ON CONFLICT DO NOTHING',
      [seal(deriveKey(masterKey, 'master'), context, randomBytes(ROOT_BYTES))],
    );
    return RootKey.findOrCreate(sql, masterKey);
  }

  /** For a change. Other changes wait until this transaction ends. */
  static async lock(transaction: Sql): Promise<RootKey> {
    const [row] = await transaction.query<Row>(
      'SELECT * FROM keys.root_keys WHERE id = 1 FOR UPDATE',
    );
    if (!row) throw new StartupError('this database has no root key yet');
    return new RootKey(row);
  }

  isUnder(masterKey: string): boolean {
    return this.tryToOpen(masterKey) !== undefined;
  }

  /** Throws a `StartupError` unless one of `masterKeys` opens it. */
  open(masterKeys: string[]): HeldKeys {
    const roots = this.rootsUnder(masterKeys);
    const derive = (name: KeyName, generation: number): KeyObject | undefined => {
      const root = roots.subarray((generation - 1) * ROOT_BYTES, generation * ROOT_BYTES);
      return root.length === ROOT_BYTES ? deriveKey(root, name) : undefined;
    };
    return { ...this.state, derive };
  }

  /** Seals it under another master key. False if someone else has changed it since it was read. */
  async move(sql: Sql, from: string, to: string): Promise<boolean> {
    const moved = await sql.query(
      'UPDATE keys.root_keys SET sealed_key = $1 WHERE id = 1 AND sealed_key = $2 RETURNING id',
      [seal(deriveKey(to, 'master'), contextOf(this.state), this.rootsUnder([from])), this.sealed],
    );
    return moved.length > 0;
  }

  /** Stores a new state, with a random root for each generation that it adds. Call `lock` first. */
  async update(
    transaction: Sql,
    masterKeys: string[],
    changes: Partial<KeyState>,
  ): Promise<RootKey> {
    const masterKey = masterKeys.find((each) => this.isUnder(each)) ?? '';
    const state = { ...this.state, ...changes };
    const added = randomBytes((state.newest - this.state.newest) * ROOT_BYTES);
    const roots = Buffer.concat([this.rootsUnder([masterKey]), added]);
    await transaction.query(
      `UPDATE keys.root_keys SET sealed_key = $1, revision = $2, newest = $3, active = $4,
         settled = $5, is_separated = $6, management_keys = $7, may_have_0_2_0 = false,
         shared_generation = CASE WHEN $6 AND NOT is_separated AND EXISTS (SELECT FROM event_log.events)
                                  THEN newest ELSE shared_generation END
       WHERE id = 1`,
      [
        seal(deriveKey(masterKey, 'master'), contextOf(state), roots),
        ...[randomUUID(), state.newest, state.active, state.settled, state.isSeparated],
        JSON.stringify(state.managementKeys),
      ],
    );
    return RootKey.lock(transaction);
  }

  private rootsUnder(masterKeys: string[]): Buffer {
    const roots = masterKeys.map((masterKey) => this.tryToOpen(masterKey)).find(Boolean);
    if (roots) return roots;
    const nor = masterKeys.length > 1 ? ', nor is MASTER_KEY_SECONDARY' : '';
    throw new StartupError(`MASTER_KEY is not the key that this database was written with${nor}`);
  }

  private tryToOpen(masterKey: string): Buffer | undefined {
    try {
      return unseal(deriveKey(masterKey, 'master'), contextOf(this.state), this.sealed);
    } catch {
      return undefined;
    }
  }
}
