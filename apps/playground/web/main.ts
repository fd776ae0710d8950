import {
  type Access,
  type CodeRequest,
  hasCode,
  Keyloom,
  KeyloomError,
  type Schemas,
} from 'keyloom-sdk/browser';
import { askBackend } from './demo-backend.js';
import {
  askForCode,
  byId,
  type InboxMessage,
  type PublishedEvent,
  showClaims,
  showEvent,
  showPasskeys,
  showStatus,
} from './view.js';

const EVENT_POLL_MS = 400;
const WELCOME = 'Create a user, add a passkey, then sign out and sign in with it.';
const RECOVERED = 'Recovered. Remove the lost passkeys, then add a new one.';

/** An action may return a token to show in place of the session's, such as a single-use one. */
type Action = () => Promise<Access | void>;

const keyloom = new Keyloom({
  url: location.origin,
  appId: 'keyloom-playground',
  prompts: { askForCode: askBesideInbox },
});
let isBusy = false;
let autofill: AbortController | undefined;

async function askBesideInbox({ refusal }: CodeRequest): Promise<string | undefined> {
  const to = encodeURIComponent(String((await keyloom.session())?.claims.email));
  return askForCode(await askBackend<InboxMessage>(`inbox?to=${to}`), refusal?.message ?? '');
}

function explain(error: unknown): string {
  if (hasCode(error, 'cancelled')) return 'The prompt was dismissed or timed out.';
  if (hasCode(error, 'already_registered')) {
    return 'This device already has a passkey for you. Use a phone or a security key for another.';
  }
  return error instanceof KeyloomError ? `${error.message} (${error.code})` : String(error);
}

async function render(shown?: Access | void): Promise<void> {
  const claims = (shown ?? (await keyloom.session().catch(() => undefined)))?.claims;
  const passkeys = claims ? await keyloom.passkeys.list().catch(() => []) : [];
  showClaims(claims);
  showPasskeys(passkeys, (id) => void act(() => keyloom.passkeys.remove(id), 'Passkey removed.'));
  // The control that had the focus may be gone.
  if (document.activeElement === document.body || !document.activeElement?.checkVisibility()) {
    byId(claims ? 'account-title' : 'email').focus();
  }
}

/** Runs one action at a time, then shows its outcome and the state that it left. */
async function act(action: Action, success: string): Promise<void> {
  if (isBusy) return;
  isBusy = true;
  document.body.ariaBusy = 'true';
  autofill?.abort();
  let failure: string | undefined;
  await render(await action().catch((error: unknown) => void (failure = explain(error))));
  showStatus(failure ?? success, failure !== undefined);
  document.body.ariaBusy = 'false';
  isBusy = false;
  void offerAutofill();
}

async function offerAutofill(): Promise<void> {
  const { signal } = (autofill = new AbortController());
  try {
    if ((await keyloom.session()) || signal.aborted) return;
    await render(await keyloom.signIn({ autofill: true, signal }));
    showStatus('Signed in with a passkey from autofill.');
  } catch (error) {
    if (!hasCode(error, 'cancelled', 'unsupported')) showStatus(explain(error), true);
  }
}

async function followEvents(after?: number): Promise<void> {
  const page = await askBackend<{ events: PublishedEvent[]; position: number }>(
    `events${after === undefined ? '' : `?after=${after}`}`,
  ).catch(() => ({ events: [], position: after }));
  page.events.forEach(showEvent);
  setTimeout(() => void followEvents(page.position), EVENT_POLL_MS);
}

function on(id: string, type: 'click' | 'submit', action: Action, success: string): void {
  byId(id).addEventListener(type, (event) => {
    event.preventDefault();
    void act(action, success);
  });
}

const valueOf = (id: string): string => byId<HTMLInputElement>(id).value;

async function signInThrough(path: string, email: string): Promise<void> {
  const { challenge_token } = await askBackend<Schemas['HandoverAnswer']>(path, { email });
  await keyloom.signInWithToken(challenge_token);
}

async function addPasskey(): Promise<void> {
  await keyloom.passkeys.add({ nickname: valueOf('nickname') });
}

function approveTransfer(): Promise<Access> {
  return keyloom.stepUp('transfer:write', { amount: valueOf('amount'), currency: 'EUR' });
}

on('email-form', 'submit', () => signInThrough('sign-in', valueOf('email')), 'Signed in by email.');
on('passkey-sign-in', 'click', () => keyloom.signIn(), 'Signed in with a passkey.');
on('recovery-form', 'submit', () => signInThrough('recover', valueOf('recovery-email')), RECOVERED);
on('add-form', 'submit', addPasskey, 'Passkey added.');
on('transfer-form', 'submit', approveTransfer, 'Transfer approved.');
on('refresh', 'click', () => keyloom.refresh(), 'Token refreshed.');
on('sign-out', 'click', () => keyloom.signOut(), 'Signed out.');
// Another tab has signed in or out.
keyloom.on('session', () => void (isBusy || render()));

await followEvents();
const isKnown = await keyloom.session().catch(() => undefined);
await act(() => Promise.resolve(), isKnown ? 'Welcome back.' : WELCOME);
