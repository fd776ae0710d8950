import { hasCode, type Input, type Schemas } from 'keyloom-sdk/browser';
import { api } from '../../session.js';
import type { PageOf } from '../../ui/use-load.js';

type Query = NonNullable<Input<'listUsers'>['query']>;
type Found = PageOf<Schemas['UserInfo']>;

const NOBODY: Found = { items: [], cursor: null };
const MAX_SEARCH_CHARACTERS = 512;

/** A page of users. A search for what cannot be anyone's finds nobody, and is no error. */
export async function findUsers(appId: string, query: Query): Promise<Found> {
  // A proxy may refuse a very long address before the API sees it.
  if ([...(query.search ?? '')].length > MAX_SEARCH_CHARACTERS) return NOBODY;
  try {
    const { users, next_cursor } = await api.listUsers({ appId, query: { ...query, limit: 25 } });
    return { items: users, cursor: next_cursor };
  } catch (error) {
    if (query.search && hasCode(error, 'invalid_identifier', 'invalid_request')) return NOBODY;
    throw error;
  }
}
