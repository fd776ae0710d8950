import type { INestApplicationContext } from '@nestjs/common';
import { actorOfOperator } from '#libs/access';
import { CONSOLE_APP_ID } from '#libs/contracts';
import { Database } from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import { StartupError } from '#libs/runtime';
import { PasskeyStore } from '../../../ceremonies/src/ceremonies.module.js';
import { KeyRevoker } from '../../../config/src/config.module.js';
import {
  type LostRemovals,
  RemovalRepeater,
  type Repetition,
} from '../../../sessions/src/sessions.module.js';
import { markAsRepeated, wasRepeated } from './find-lost-events.js';
import type { LostEvent } from './lost-event.js';

export interface RepeatOptions {
  isDryRun: boolean;
  /** Whether erasures are confirmed, or the ids of the users and operators whose erasure is. */
  erase: boolean | string[];
}

export interface Repeated {
  /** How many things were taken away. */
  count: number;
  unconfirmedErasures: number;
}

const UNCONFIRMED_ERASURE = 'erase, but only with --erase';

const USER_REMOVALS = [
  ...['user.passkey.deleted', 'user.identifier.deleted', 'user.locked_down'],
  ...['user.access.revoked', 'user.suspended', 'user.deleted', 'user.passkey.cloned'],
];

/**
 * Takes away again what the lost events took away, and prints a line for each thing. It gives
 * nothing, whatever they say.
 */
export async function repeatRemovals(
  services: INestApplicationContext,
  lost: LostEvent[],
  options: RepeatOptions,
): Promise<Repeated> {
  const steps: string[] = [];
  const keyChanges = lost.filter(({ data }) => 'management_key_ids' in data);
  for (const [appId, events] of Map.groupBy(keyChanges, ({ appid }) => appid)) {
    const own = await repeatForKeys(services, appId, events, options);
    for (const step of own) console.log(`  app ${appId}: ${step}`);
    steps.push(...own);
  }

  const byUser = Map.groupBy(
    lost.filter(({ type }) => USER_REMOVALS.includes(type)),
    ({ appid, data }) => `${appid}/${'user_id' in data ? data.user_id : ''}`,
  );
  for (const [name, events] of byUser) {
    const [appId = '', id = ''] = name.split('/');
    const own = await repeatForUser(services, { appId, id }, events, options);
    const printedId = printedIdOf({ appId, id });
    const who =
      appId === CONSOLE_APP_ID ? `operator ${printedId}` : `user ${printedId} of app ${appId}`;
    for (const step of own) console.log(`  ${who}: ${step}`);
    steps.push(...own);
  }

  const unconfirmedErasures = steps.filter((step) => step === UNCONFIRMED_ERASURE).length;
  return { count: steps.length - unconfirmedErasures, unconfirmedErasures };
}

/** A mistyped id would otherwise cost another run, which ends every session again. */
export function requireErasuresOf(ids: string[], lost: LostEvent[]): void {
  const erased = lost.flatMap(({ type, appid, data }) =>
    type === 'user.deleted' ? printedIdOf({ appId: appid, id: data.user_id }) : [],
  );
  const unknown = ids.filter((id) => !erased.includes(id));
  if (unknown.length === 0) return;
  throw new StartupError(
    `nothing was changed, because no saved event erases ${unknown.join(', ')}; give --erase the ids that --dry-run prints`,
  );
}

function printedIdOf({ appId, id }: StreamKey): string {
  return appId === CONSOLE_APP_ID ? actorOfOperator(id) : id;
}

async function repeatForKeys(
  services: INestApplicationContext,
  appId: string,
  events: LostEvent[],
  { isDryRun }: RepeatOptions,
): Promise<string[]> {
  const lists = events.flatMap(({ data, time }) =>
    'management_key_ids' in data && data.management_key_ids
      ? { ids: data.management_key_ids, time }
      : [],
  );
  const revoker = services.get(KeyRevoker);
  const ids = await revoker.plan(appId, lists);
  if (!isDryRun) {
    if (ids.length > 0) await revoker.carryOut(appId, ids);
    await markAsRepeated(services.get(Database), events);
  }
  return ids.map((id) => `revoke the management key ${id}`);
}

async function repeatForUser(
  services: INestApplicationContext,
  key: StreamKey,
  events: LostEvent[],
  { isDryRun, erase }: RepeatOptions,
): Promise<string[]> {
  const repeater = services.get(RemovalRepeater);
  const mayErase = Array.isArray(erase) ? erase.includes(printedIdOf(key)) : erase;
  // Until it is confirmed, an erasure is a suspension, which can be undone and is then not repeated.
  const erasures = events.filter((event) => event.type === 'user.deleted');
  const others: LostEvent[] = events.filter(({ type }) => type !== 'user.deleted');
  for (const erasure of erasures) {
    const suspension = { ...erasure, type: 'user.suspended' as const };
    if (!(await wasRepeated(services.get(Database), suspension))) others.push(suspension);
  }
  const removals = removalsIn([...others, ...erasures]);
  const plan = await repeater.plan(key, removals, mayErase);
  if (!plan) return [];

  if (!isDryRun) {
    await repeater.carryOut(key, plan);
    const credentialIds = plan.passkeys.map(({ id }) => id);
    await services.get(PasskeyStore).removeForSupport(key, credentialIds);
    await services.get(PasskeyStore).quarantineAgain(key, plan.clones);
    // An erasure stays open, for a run that confirms it.
    await markAsRepeated(services.get(Database), others);
  }
  return [...describe(plan), ...(removals.isErased && !plan.erases ? [UNCONFIRMED_ERASURE] : [])];
}

/** A later reactivation undoes no suspension here, because a forged one would then give access. */
function removalsIn(events: LostEvent[]): LostRemovals {
  const has = (type: LostEvent['type']): boolean => events.some((event) => event.type === type);
  const lockdowns = events.flatMap(({ data }) =>
    'removed_passkeys' in data ? [data.removed_passkeys] : [],
  );
  return {
    credentialIds: [
      ...events.flatMap(({ data }) => ('credential' in data ? data.credential.credential_id : [])),
      ...lockdowns.flatMap((removed) => (removed === 'all' ? [] : removed)),
    ],
    clones: events.flatMap(({ data }) => ('quarantined' in data ? data : [])),
    identifierIds: events.flatMap(({ data }) => ('identifier' in data ? data.identifier.id : [])),
    isAllRevoked: has('user.access.revoked') || lockdowns.includes('all'),
    generation: Math.max(
      0,
      ...events.map(({ data }) => ('generation' in data ? (data.generation ?? 0) : 0)),
    ),
    isLockedDown: has('user.locked_down'),
    isSuspended: has('user.suspended'),
    isErased: has('user.deleted'),
  };
}

function describe(plan: Repetition): string[] {
  return [
    ...plan.passkeys.map(({ id }) => `remove the passkey ${id}`),
    ...plan.clones.map(({ credential_id }) => `quarantine the passkey ${credential_id}`),
    ...plan.identifiers.map(({ id, type }) => `remove the ${type} ${id}`),
    ...(plan.locksDown ? ['lock down'] : []),
    ...(plan.suspends ? ['suspend'] : []),
    ...(plan.dismissesOperator ? ['remove from the console'] : []),
    ...(plan.erases ? ['erase'] : []),
  ];
}
