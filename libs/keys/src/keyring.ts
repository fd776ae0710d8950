import { createHmac, type KeyObject } from 'node:crypto';
import { Unavailable } from '#libs/contracts';
import type { Sql } from '#libs/database';
import { StartupError } from '#libs/runtime';
import { logger } from '#libs/telemetry';
import {
  type DigestPurpose,
  type KeyName,
  type NamePurpose,
  PURPOSES_IN_020,
  type SealPurpose,
} from './key-names.js';
import { KEY_LEASE_MS, type KeyState } from './key-state.js';
import { type HeldKeys, RootKey } from './root-key.js';
import { seal, secretsMatch, unseal } from './seal.js';
import { readServiceKeys } from './service-key.js';

type Parts = (string | number)[];

/**
 * The generation that a sealed value or a lookup begins with, as in `2.…`. One in the form of
 * release 0.2.0 names none, and belongs to the first.
 */
export function generationOf(text: string): number {
  return Number(/^(\d+)\./.exec(text)?.[1] ?? 1);
}

/** The keys of this process, one for each purpose. It follows the database through a rotation. */
export class Keyring {
  private readonly keys = new Map<string, KeyObject>();
  private refreshing?: Promise<void>;
  // The first use confirms them, since a boot can outlast the lease.
  private leaseEndsAt = 0;

  private constructor(
    private readonly sql: Sql,
    private readonly read: () => Promise<HeldKeys>,
    private held: HeldKeys,
  ) {}

  /** Every key. A new database is given the first of `masterKeys`, and any of them may open an existing one. */
  static async open(sql: Sql, masterKeys: [string, ...string[]]): Promise<Keyring> {
    // It makes no root key later on, which would spoil a restore that is under way.
    const read = async (): Promise<HeldKeys> => {
      const root = await RootKey.find(sql);
      if (!root) throw new Unavailable('the database has lost its root key');
      return root.open(masterKeys);
    };
    const first = await RootKey.findOrCreate(sql, masterKeys[0]);
    return new Keyring(sql, read, first.open(masterKeys));
  }

  /** Only the keys that `keyloom provision` has wrapped for one service. */
  static async openForService(sql: Sql, service: string, serviceKey: string): Promise<Keyring> {
    const read = (): Promise<HeldKeys> => readServiceKeys(sql, service, serviceKey);
    return new Keyring(sql, read, await read());
  }

  get state(): KeyState {
    return this.held;
  }

  /** Until the services are separated or the root key is replaced, a replica of 0.2.0 may read along. */
  get writesFor020(): boolean {
    return this.held.active === 1 && !this.held.isSeparated;
  }

  /** Await it before a decision that rests on the keys. It costs one read in each lease. */
  async confirm(): Promise<void> {
    if (performance.now() < this.leaseEndsAt) return;
    await (this.refreshing ??= this.refresh().finally(() => (this.refreshing = undefined)));
  }

  /** Reads the keys at once, as a command does after it has changed them. */
  async refresh(): Promise<void> {
    const askedAt = performance.now();
    const [row] = await this.sql.query<{ revision: string }>(
      'SELECT revision FROM keys.root_keys WHERE id = 1',
    );
    if (row?.revision !== this.held.revision) {
      this.held = await this.read().catch(asUnavailable);
      this.keys.clear();
      const { active, newest } = this.held;
      logger.info({ active, newest }, 'the keys have changed');
    }
    this.leaseEndsAt = askedAt + KEY_LEASE_MS;
  }

  keyFor(name: KeyName, generation = this.held.active): KeyObject {
    const id = `${generation} ${name}`;
    const known = this.keys.get(id);
    if (known) return known;
    if (generation > this.held.newest) {
      throw new Unavailable(`this process has no root key of generation ${generation}`);
    }
    const key = this.held.derive(name, generation);
    if (!key) throw new Error(`this service has not been given the key "${name}"`);
    this.keys.set(id, key);
    return key;
  }

  /** The generations whose signatures count. Another replica may have moved to the newest already. */
  get accepted(): number[] {
    const { active, newest } = this.held;
    return Array.from({ length: newest - active + 1 }, (_, later) => active + later);
  }

  /** A keyed hash: equal for equal parts, and no help to someone guessing them. */
  digest(purpose: DigestPurpose, ...parts: Parts): string {
    return this.digestUnder(this.held.active, purpose, ...parts);
  }

  /** Whether `digest` gave this value, under a generation that still counts. */
  isDigest(given: string, purpose: DigestPurpose, ...parts: Parts): boolean {
    return this.accepted.some((generation) =>
      secretsMatch(given, this.digestUnder(generation, purpose, ...parts)),
    );
  }

  /** A keyed hash that stays the same through a rotation, so that a spent token stays spent. */
  nameFor(purpose: NamePurpose, ...parts: Parts): string {
    return this.digestUnder(1, purpose, ...parts);
  }

  digestUnder(generation: number, purpose: DigestPurpose | NamePurpose, ...parts: Parts): string {
    const hmac = createHmac('sha256', this.keyFor(`digest ${purpose}`, generation));
    return hmac.update(JSON.stringify(parts)).digest('base64url');
  }

  seal(purpose: SealPurpose, owner: string, secret: Buffer): string {
    if (this.writesFor020) return seal(this.keyIn020(purpose), owner, secret);
    return `${this.held.active}.${seal(this.keyFor(`seal ${purpose}`), owner, secret)}`;
  }

  /** Opens what any generation has sealed, since events are never rewritten. */
  unseal(purpose: SealPurpose, owner: string, sealed: string): Buffer {
    const dot = sealed.indexOf('.');
    const key =
      dot < 0 ? this.keyIn020(purpose) : this.keyFor(`seal ${purpose}`, generationOf(sealed));
    return unseal(key, owner, sealed.slice(dot + 1));
  }

  private keyIn020(purpose: SealPurpose): KeyObject {
    const isRenamed = (each: string): each is keyof typeof PURPOSES_IN_020 =>
      each in PURPOSES_IN_020;
    return this.keyFor(`seal ${isRenamed(purpose) ? PURPOSES_IN_020[purpose] : purpose}`, 1);
  }
}

/** A running process that has lost its keys must refuse requests, and say why. */
function asUnavailable(error: unknown): never {
  throw error instanceof StartupError ? new Unavailable(error.message) : error;
}
