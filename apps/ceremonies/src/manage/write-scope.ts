import { ApiError, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import type { EventStore } from '#libs/event-store';
import type { Caller } from '#libs/http';
import { passkeyGrantStream } from '#libs/streams';

/** The grants behind the token's `prld:passkey:write`, spent or not. */
export function requireWriteScope({ token }: Caller): string[] {
  if (token.keyloom?.passkey_grants) return token.keyloom.passkey_grants;
  throw new ApiError('insufficient_scope', `This needs the scope ${PASSKEY_WRITE_SCOPE}.`);
}

/** A token still shows the scope after a registration has spent it, so the log is asked. */
export async function requireUnspentGrants(store: EventStore, caller: Caller): Promise<string[]> {
  const unspent: string[] = [];
  for (const id of requireWriteScope(caller)) {
    if (!(await store.load(passkeyGrantStream, { appId: caller.app.id, id }))) unspent.push(id);
  }
  if (unspent.length > 0) return unspent;
  throw new ApiError('insufficient_scope', `A registration has spent ${PASSKEY_WRITE_SCOPE}.`);
}
