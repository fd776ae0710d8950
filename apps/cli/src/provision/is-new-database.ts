import type { INestApplicationContext } from '@nestjs/common';
import { Database } from '#libs/database';
import { EventFinder } from '#libs/event-store';
import { RootKey } from '#libs/keys';

/** Whether it has no events and no earlier release made it, so that separating it can stop nobody. */
export async function isNewDatabase(context: INestApplicationContext): Promise<boolean> {
  const root = await RootKey.find(context.get(Database));
  return !root?.mayHave020 && (await context.get(EventFinder).lastSequence()) === 0;
}
