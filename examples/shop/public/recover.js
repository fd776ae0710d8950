import { hasCode, Keyloom } from '/keyloom/browser.js';
import { explain } from '/keyloom/elements.js';

const byId = (id) => document.getElementById(id);
const keyloom = new Keyloom(await (await fetch('/keyloom.json')).json());

// Only a click spends the link, because mail scanners open it too.
byId('recover').addEventListener('click', async () => {
  if (byId('start').ariaBusy === 'true') return;
  byId('start').ariaBusy = 'true';
  try {
    await keyloom.recover(location.hash.slice(1));
    byId('message').textContent = 'Your new passkey is ready. Go to the shop and sign in with it.';
    byId('start').hidden = true;
  } catch (error) {
    byId('message').textContent = explain(error);
    byId('start').hidden = hasCode(error, 'recovery_void');
  }
  byId('start').ariaBusy = 'false';
});
// A newer link may be opened in this same tab.
addEventListener('hashchange', () => location.reload());
byId('start').hidden = false;
