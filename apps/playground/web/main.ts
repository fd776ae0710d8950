import { type Access, type CodeRequest, hasCode, Keyloom } from 'keyloom-sdk/browser';
import { Actions, type Outcome } from './actions.js';
import { askBackend } from './demo-backend.js';
import { askForCode, dismissDialog, type InboxMessage } from './dialogs.js';
import { byId } from './dom.js';
import { explain } from './explain.js';
import { showNotices } from './notices.js';
import { type PageState, readPageState } from './page-state.js';
import type { PasskeyActions } from './passkey-row.js';
import { clearResults, restoreFocus, type Result, scrollToResult, showResult } from './results.js';
import { type PublishedEvent, showEvent, showState } from './view.js';

const EVENT_POLL_MS = 400;
const WELCOME = 'Create a user, add a passkey, then sign out and sign in with it.';

type Action = () => Promise<Outcome>;

const keyloom = new Keyloom({
  url: location.origin,
  appId: 'keyloom-playground',
  prompts: { askForCode: askBesideInbox },
});
const actions = new Actions(keyloom);
const passkeyActions: PasskeyActions = {
  rename: (row, nickname) =>
    void act(() => actions.renamePasskey(row, nickname), [row.result, byId('list-result')]),
  remove: (row) => void act(() => actions.removePasskey(row.id), [row.result, byId('list-result')]),
};
let isBusy = false;
let autofill: AbortController | undefined;
let rendering: Promise<unknown> = Promise.resolve();

async function askBesideInbox({ refusal }: CodeRequest): Promise<string | undefined> {
  const to = encodeURIComponent(String((await keyloom.session())?.claims.email));
  return askForCode(await askBackend<InboxMessage>(`inbox?to=${to}`), refusal?.message ?? '');
}

/** Renders take turns, so that a slow read never paints over a newer one. */
function render(shown?: Access): Promise<PageState> {
  const rendered = rendering.then(async () => {
    const state = await readPageState(keyloom, shown);
    showState(state, passkeyActions);
    return state;
  });
  rendering = rendered.catch(() => undefined);
  return rendered;
}

/** Runs one piece of work at a time, and shows its result in place of the last one. */
async function takeTurn(
  work: () => Promise<Result | undefined>,
  regions: HTMLElement[],
): Promise<void> {
  if (isBusy) return;
  isBusy = true;
  document.body.ariaBusy = 'true';
  autofill?.abort();
  clearResults();
  const result = await work();
  document.body.ariaBusy = 'false';
  isBusy = false;
  if (result) showResult(result, regions);
  restoreFocus(regions);
  scrollToResult(regions);
  if (!byId('signed-out').hidden) void offerAutofill();
}

/** Runs an action, then shows the state that it left and its outcome. */
function act(action: Action, regions: HTMLElement[]): Promise<void> {
  const failure = (error: unknown): Outcome => ({ text: explain(error), isError: true });
  return takeTurn(async () => {
    const outcome = await action().catch(failure);
    await render(outcome.access);
    return outcome;
  }, regions);
}

async function greet(): Promise<Result | undefined> {
  const { view } = await render();
  if (view === 'session-unknown') return undefined;
  return { text: view === 'signed-in' ? 'Welcome back.' : WELCOME };
}

async function retrySession(): Promise<Result> {
  return (await greet()) ?? { text: 'It failed again.', isError: true };
}

async function retryList(): Promise<Result> {
  const { view, problem } = await render();
  if (problem) return { text: 'It failed again.', isError: true };
  return { text: view === 'signed-in' ? 'Passkeys loaded.' : 'Your session has ended.' };
}

async function offerAutofill(): Promise<void> {
  const { signal } = (autofill = new AbortController());
  // It can fail with no button pressed, so it must not displace a button's result.
  const report = (error: unknown): void => {
    const text = `Autofill could not sign you in. ${explain(error)}`;
    showResult({ text, isError: true }, [byId('autofill-result')]);
  };
  try {
    await keyloom.signIn({ autofill: true, signal, onRetry: report });
    await render();
    // The person has already pressed another button.
    if (signal.aborted) return;
    showResult({ text: 'Signed in with a passkey from autofill.' });
    restoreFocus();
  } catch (error) {
    if (!signal.aborted && !hasCode(error, 'cancelled', 'unsupported')) report(error);
  }
}

async function followSession(): Promise<void> {
  // A question that is still open was about the session before.
  dismissDialog();
  if (isBusy) return;
  clearResults();
  await render();
  restoreFocus();
}

async function followEvents(after?: number): Promise<void> {
  const page = await askBackend<{ events: PublishedEvent[]; position: number }>(
    `events${after === undefined ? '' : `?after=${after}`}`,
  ).catch(() => ({ events: [], position: after }));
  page.events.forEach(showEvent);
  if (after === undefined || page.events.some(({ type }) => type === 'user.notice.delivered')) {
    // The next notice brings any that this misses.
    showNotices().catch(() => undefined);
  }
  setTimeout(() => void followEvents(page.position), EVENT_POLL_MS);
}

function on(id: string, regionId: string, action: Action): void {
  const control = byId(id);
  control.addEventListener(control instanceof HTMLFormElement ? 'submit' : 'click', (event) => {
    event.preventDefault();
    void act(action, [byId(regionId)]);
  });
}

const valueOf = (id: string): string => byId<HTMLInputElement>(id).value;

on('email-form', 'email-result', () => actions.signInByEmail(valueOf('email')));
on('passkey-sign-in', 'passkey-sign-in-result', () => actions.signInWithPasskey());
on('recovery-form', 'recovery-result', () => actions.recover(valueOf('recovery-email')));
on('add-form', 'add-result', () => actions.addPasskey(valueOf('nickname')));
on('transfer-form', 'transfer-result', () => actions.approveTransfer(valueOf('amount')));
on('refresh', 'refresh-result', () => actions.refresh());
on('sign-out', 'account-result', () => actions.signOut());
on('session-end', 'session-result', () => actions.signOut());
byId('session-retry').addEventListener('click', () => void takeTurn(retrySession, []));
byId('list-retry').addEventListener('click', () => {
  void takeTurn(retryList, [byId('list-retry-result'), byId('list-result')]);
});
// A result is about what the field held before.
document.addEventListener('input', ({ target }) => {
  const beside = (target as HTMLInputElement).form?.parentElement;
  if (beside) clearResults(beside);
});
// Another tab has signed in or out.
keyloom.on('session', () => void followSession());

await followEvents();
await takeTurn(greet, []);
