import {
  createContext,
  createElement,
  type ReactNode,
  useContext,
  useEffect,
  useLayoutEffect,
  useMemo,
  useSyncExternalStore,
} from 'react';
import type { Access, Keyloom, Passkey } from '../browser/index.js';
import { define } from '../elements/define.js';
import { promptInDialog } from '../elements/dialog-prompts.js';
import type { Texts } from '../elements/index.js';
import { LiveValue, livePasskeys, LOADING, type Snapshot } from '../elements/live-value.js';
import { KeyloomError } from '../shared/keyloom-error.js';

interface Provided {
  client: Keyloom;
  session: LiveValue<Access>;
  passkeys: LiveValue<Passkey[]>;
}

const KeyloomContext = createContext<Provided | undefined>(undefined);

/** The props of `KeyloomProvider`. */
export interface KeyloomProviderProps {
  /** Create it once, outside any component. */
  client: Keyloom;
  /** Replaces any of the elements' `TEXTS`. What is on screen follows a change. */
  texts?: Partial<Texts>;
  /** The elements' language, such as `de-CH`. With `auto`, they follow the page's `lang`. The default is English. */
  locale?: string;
  children?: ReactNode;
}

/**
 * Gives the hooks their client, defines the elements, and has every step-up shown in a dialog
 * before it is approved. It renders nothing but its children.
 * @example <KeyloomProvider client={keyloom}><App /></KeyloomProvider>
 */
export function KeyloomProvider({
  client,
  texts,
  locale,
  children,
}: KeyloomProviderProps): ReactNode {
  const provided = useMemo(() => {
    const session = new LiveValue(client, () => client.session());
    return { client, session, passkeys: livePasskeys(client) };
  }, [client]);

  // Compared by content, since `texts={{ … }}` is a new object at each render.
  const textsAsJson = JSON.stringify(texts ?? {});
  // A layout effect comes before the children's effects, which may start a step-up.
  useLayoutEffect(() => {
    const elements = define(client, { texts: JSON.parse(textsAsJson) as Partial<Texts>, locale });
    if (elements && !client.dialog) promptInDialog(elements);
  }, [client, textsAsJson, locale]);

  // The session stays known while one view that uses it replaces another.
  useEffect(() => provided.session.subscribe(() => undefined), [provided]);

  return createElement(KeyloomContext.Provider, { value: provided }, children);
}

export function useProvided(): Provided {
  const provided = useContext(KeyloomContext);
  if (!provided) throw new KeyloomError('misconfigured', 'This hook needs a KeyloomProvider.');
  return provided;
}

/** A server knows nobody, and hydration must render what the server did. */
export function useLiveValue<Value>({ subscribe, current }: LiveValue<Value>): Snapshot<Value> {
  return useSyncExternalStore(subscribe, current, () => LOADING);
}

/** Returns the provider's client, for whatever the other hooks do not cover. */
export function useKeyloom(): Keyloom {
  return useProvided().client;
}
