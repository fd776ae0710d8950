/** How a consumer takes its records. */
export interface Pace {
  /** How many it has in hand. One key's records always go one at a time, in order. */
  atOnce: number;
  /** The least time between two reads that find records: fuller batches cost less per record. */
  intervalMs: number;
}

/** Nothing of it is still running when it throws, so that the caller can start again. */
export async function inLanes<Item>(
  items: Item[],
  { atOnce }: Pace,
  keyOf: (item: Item) => string | undefined,
  handle: (item: Item) => Promise<unknown>,
): Promise<void> {
  for (let start = 0; start < items.length; start += atOnce) {
    const lanes = [...Map.groupBy(items.slice(start, start + atOnce), keyOf).values()];
    const results = await Promise.allSettled(
      lanes.map(async (lane) => {
        for (const item of lane) await handle(item);
      }),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}
