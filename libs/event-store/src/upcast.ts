import { Unavailable } from '#libs/contracts';

export type Upcasters = Record<string, ((data: object) => object)[]>;

/** To change an event's shape, append a function here that turns the previous shape into it. */
const UPCASTERS: Upcasters = {};

export function currentSchemaVersion(type: string, upcasters = UPCASTERS): number {
  return 1 + (upcasters[type]?.length ?? 0);
}

export function upcast(type: string, version: number, data: object, upcasters = UPCASTERS): object {
  if (version > currentSchemaVersion(type, upcasters)) {
    // Passing, because in a rolling upgrade a newer replica can read it.
    throw new Unavailable(`${type} version ${version} was written by a newer release`);
  }
  return (upcasters[type] ?? []).slice(version - 1).reduce((older, step) => step(older), data);
}
