import { Keyloom, KeyloomError } from '/keyloom/browser.js';
import { defineElements, explain } from '/keyloom/elements.js';

const byId = (id) => document.getElementById(id);
const keyloom = new Keyloom(await (await fetch('/keyloom.json')).json());

const TITLES = {
  'scope.payment:write': 'Approve this payment',
  'scope.address:write': 'Approve your new address',
};
const MESSAGES = { 'error.unauthorized': 'You have been logged out. Log in again.' };
const PAYMENT_MESSAGES = {
  ...MESSAGES,
  'error.cancelled': 'The payment was not approved.',
  'error.outcome_unknown':
    'There was no answer, so your payment may have gone through. To find out, press Pay again for the same number of bags. You will not be charged twice.',
};

/** `send` is `fetch`, or one of the SDK's two, which add the access token and run a step-up. */
async function post(send, path, body = {}) {
  const headers = { 'content-type': 'application/json' };
  const response = await send(path, { method: 'POST', headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.message), { isRefusal: true });
  return answer;
}
const [withToken, once] = [keyloom.fetch.bind(keyloom), keyloom.submit.bind(keyloom)];

async function readAccount() {
  const response = await fetch('/me');
  if (response.status === 401) return undefined;
  if (!response.ok) throw new Error(`/me answered ${response.status}.`);
  return response.json();
}

function noteOn(account) {
  if (!account || account.isConfirmed) return '';
  return account.canMail
    ? 'Your address is not confirmed. Open the link that we mail you at each login by password.'
    : 'This shop has no mail server, so your address stays unconfirmed and gets no notices.';
}

let shown;

function show(account) {
  const rows = (account?.payments ?? []).map(({ item, amount }) =>
    Object.assign(document.createElement('li'), { textContent: `${item}: ${amount}` }),
  );
  byId('email').textContent = account?.email ?? '';
  byId('unconfirmed').textContent = noteOn(account);
  byId('payments').replaceChildren(...rows);
  byId('guest').hidden = account !== undefined;
  byId('customer').hidden = account === undefined;
  if (account?.sessionId === shown?.sessionId) return;
  // Nothing of the last person stays on the page.
  byId('message').textContent = account ? '' : 'You have been logged out.';
  byId('account').elements.email.defaultValue = account?.email ?? '';
  for (const form of document.forms) form.reset();
  shown = account;
}

function report(error, messages = MESSAGES) {
  if (!error.isRefusal && !(error instanceof KeyloomError)) console.error(error);
  byId('message').textContent = error.isRefusal ? error.message : explain(error, messages);
}

function onSubmit(id, action) {
  const form = byId(id);
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (form.ariaBusy === 'true') return;
    form.ariaBusy = 'true';
    byId('message').textContent = '';
    const messages = id === 'order' ? PAYMENT_MESSAGES : MESSAGES;
    await action(Object.fromEntries(new FormData(form))).catch((error) => report(error, messages));
    form.ariaBusy = 'false';
  });
}

onSubmit('login', async (fields) => {
  await keyloom.signInWithToken((await post(fetch, '/login', fields)).token);
});

onSubmit('logout', () => keyloom.signOut());

onSubmit('order', async ({ quantity }) => {
  const { message } = await post(once, '/pay', { quantity: Number(quantity) });
  byId('message').textContent = message;
  // The payment has been made, even if the list cannot be read again.
  await keyloom.sync().catch(console.error);
});

onSubmit('account', async (fields) => {
  await keyloom.signInWithToken((await post(withToken, '/account', fields)).token);
  byId('message').textContent = 'Your account was changed, and other devices were logged out.';
});

onSubmit('security', async (fields) => {
  location.assign((await post(fetch, '/security', fields)).link);
});

const linked = () => new URLSearchParams(location.hash.slice(1)).get('confirm');
const offerConfirmation = () => (byId('confirm').hidden = !linked());
addEventListener('hashchange', offerConfirmation);
offerConfirmation();

onSubmit('confirm', async ({ password }) => {
  const { token } = await post(fetch, '/confirm', { confirmation: linked(), password });
  location.replace('#');
  await keyloom.signInWithToken(token);
  byId('message').textContent = 'Your address is confirmed.';
});

const ownLogin = {
  read: readAccount,
  start: () => post(withToken, '/login/passkey'),
  end: () => post(fetch, '/logout'),
  show,
};
await keyloom.linkLogin(ownLogin).catch(report);
defineElements(keyloom, { texts: TITLES });
