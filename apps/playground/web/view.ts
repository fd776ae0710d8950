import type { Claims, Passkey } from 'keyloom-sdk/browser';
import { byId, element } from './dom.js';
import type { PageState } from './page-state.js';
import { type PasskeyActions, PasskeyRow } from './passkey-row.js';

const FEATURED_CLAIMS = ['has_passkey', 'scope'];
const MAX_EVENTS_SHOWN = 100;
const VIEWS: PageState['view'][] = ['session-unknown', 'signed-out', 'signed-in'];

export interface PublishedEvent {
  type: string;
  time: string;
  data: Record<string, unknown>;
}

const passkeyRows = new Map<string, PasskeyRow>();
let shownClaims: Claims | undefined;

export function showState(state: PageState, actions: PasskeyActions): void {
  const { view, problem } = state;
  const account = view === 'signed-in' ? state : undefined;
  for (const id of VIEWS) byId(id).hidden = id !== view;
  byId('refresh').hidden = byId('refresh-result').hidden = !account;
  byId('claims').dataset.empty =
    view === 'signed-out' ? 'No token: nobody is signed in.' : 'The token could not be read.';
  showClaims(account?.claims);

  byId('session-problem').textContent = account ? '' : (problem ?? '');
  byId('list-problem').textContent =
    account && problem ? `Your passkeys could not be loaded. ${problem}` : '';
  byId('passkeys').hidden = !account?.passkeys;
  byId('list-retry').hidden = byId('list-retry-result').hidden = !problem;
  // Rows outlast a failed read, out of sight, so that a name that was being typed is not lost.
  if (!problem) showPasskeys(account?.passkeys ?? [], actions);
}

function showClaims(claims: Claims | undefined): void {
  const names = claims ? new Set([...FEATURED_CLAIMS, ...Object.keys(claims)]) : [];
  // The `keyloom` claim is internal, and would crowd out the others.
  const rows = [...names]
    .filter((name) => name !== 'keyloom')
    .map((name) => {
      const value = JSON.stringify(claims?.[name]);
      const row = element('div', element('dt', name), element('dd', value));
      const isFeatured = FEATURED_CLAIMS.includes(name);
      row.dataset.claim = name;
      row.classList.toggle('featured', isFeatured);
      row.classList.toggle('changed', isFeatured && value !== JSON.stringify(shownClaims?.[name]));
      return row;
    });
  byId('claims').replaceChildren(...rows);
  byId('account').textContent = typeof claims?.email === 'string' ? claims.email : '';
  shownClaims = claims;
}

function showPasskeys(passkeys: Passkey[], actions: PasskeyActions): void {
  for (const [id, { item }] of passkeyRows) {
    if (passkeys.some(({ credential_id }) => credential_id === id)) continue;
    item.remove();
    passkeyRows.delete(id);
  }
  for (const passkey of passkeys) {
    const id = passkey.credential_id;
    const row = passkeyRows.get(id) ?? new PasskeyRow(id, actions);
    passkeyRows.set(id, row);
    row.show(passkey);
    if (!row.item.isConnected) byId('passkeys').append(row.item);
  }
}

export function showEvent({ type, time, data }: PublishedEvent): void {
  const when = element('time', new Date(time).toLocaleTimeString());
  const summary = element('summary', element('span', type), when);
  const list = byId('events');
  list.prepend(
    element('li', element('details', summary, element('pre', JSON.stringify(data, null, 2)))),
  );
  list.children[MAX_EVENTS_SHOWN]?.remove();
}
