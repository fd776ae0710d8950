import { useMemo } from 'react';
import type { Passkey, Passkeys } from '../browser/index.js';
import { type ActionState, useActions } from './action.js';
import { useLiveValue, useProvided } from './provider.js';

/** What `usePasskeys` returns. The functions keep their identity between renders. */
export interface PasskeysState extends ActionState {
  /** Nothing for a guest, and until the list has been read. */
  passkeys?: Passkey[];
  /** Creates a passkey, after a step-up if needed. */
  add: Passkeys['add'];
  /** Sets a passkey's nickname. */
  rename: (credentialId: string, nickname: string) => Promise<void>;
  /** Removes a passkey, after a step-up if needed. */
  remove: (credentialId: string) => Promise<void>;
  /** Ends a passkey's quarantine, after a step-up by another passkey. */
  release: (credentialId: string) => Promise<void>;
  /** Reads the list again, such as after an `error`. */
  reload: () => Promise<void>;
}

/**
 * Follows the signed-in user's passkeys, in every tab.
 * @example const { passkeys, add, error } = usePasskeys();
 */
export function usePasskeys(): PasskeysState {
  const { client, passkeys } = useProvided();
  const { value, error: failure } = useLiveValue(passkeys);
  const { run, isPending, error } = useActions();

  const actions = useMemo<Omit<PasskeysState, keyof ActionState>>(() => {
    // An action is pending until the list shows its result.
    const change: typeof run = (work, callersSignal) =>
      run(async (signal) => {
        const result = await work(signal);
        await passkeys.reload();
        return result;
      }, callersSignal);
    return {
      add: (passkey) =>
        change((signal) => client.passkeys.add({ ...passkey, signal }), passkey?.signal),
      rename: (id, nickname) => change(() => client.passkeys.rename(id, nickname)),
      remove: (id) => change((signal) => client.passkeys.remove(id, { signal })),
      release: (id) => change((signal) => client.passkeys.release(id, { signal })),
      reload: () => run(passkeys.reload),
    };
  }, [client, passkeys, run]);

  return { ...actions, passkeys: value, isPending, error: error ?? failure };
}
