const DATABASE = 'keyloom';
const TABLE = 'sessions';

/**
 * Keeps a value in IndexedDB, for all the tabs of an origin. Where the browser denies storage or
 * locks, as it may in another site's frame, the value is this page's alone.
 */
export class SharedValue<Value> {
  private isShared?: Promise<boolean>;
  private inMemory?: Value;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly name: string) {}

  async read(): Promise<Value | undefined> {
    if (!(await this.canShare())) return this.inMemory;
    return transact('readonly', (table) => table.get(this.name)) as Promise<Value>;
  }

  async write(value: Value | undefined): Promise<void> {
    if (await this.canShare()) {
      await transact('readwrite', (table) =>
        value ? table.put(value, this.name) : table.delete(this.name),
      );
    } else {
      this.inMemory = value;
    }
  }

  /** Runs `work` while no other tab, and nothing else in this one, holds this value's lock. */
  async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    if (await this.canShare()) return navigator.locks.request(`keyloom ${this.name}`, work);
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private canShare(): Promise<boolean> {
    const probe = async (): Promise<boolean> => {
      await navigator.locks.query();
      await transact('readonly', (table) => table.count());
      return true;
    };
    return (this.isShared ??= probe().catch(() => false));
  }
}

// A connection for each transaction: browsers close idle ones, and clearing site data ends them.
async function transact(
  mode: IDBTransactionMode,
  ask: (table: IDBObjectStore) => IDBRequest,
): Promise<unknown> {
  const database = await new Promise<IDBDatabase>((resolve, reject) => {
    const opening = indexedDB.open(DATABASE, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(TABLE);
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error ?? new Error('IndexedDB did not open.'));
  });
  return new Promise((resolve, reject) => {
    // A rotation that a crash undid would later look like the reuse of a stolen token.
    const transaction = database.transaction(TABLE, mode, { durability: 'strict' });
    const request = ask(transaction.objectStore(TABLE));
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error ?? new Error('IndexedDB aborted.'));
  }).finally(() => database.close());
}
