import { render } from 'preact';
import { accentProperties } from './accent.js';
import { AccountPage } from './account/account-page.js';
import { app } from './app.js';
import { LinkPage } from './link-page.js';
import './styles.css';

const DEFAULT_ACCENT = '#1d4e89';

const PAGES = {
  account: <AccountPage />,
  recover: <LinkPage tag="keyloom-recovery-link" />,
  'not-me': <LinkPage tag="keyloom-not-me" />,
};

// Another link in the same tab starts from nothing, and so does a page that the browser has kept.
if (app.page === 'account') addEventListener('hashchange', startAgain);
addEventListener('pageshow', ({ persisted }) => persisted && startAgain());

function startAgain(): void {
  render(null, document.body);
  location.reload();
}

if (location.origin === new URL(app.url).origin) {
  for (const [name, value] of Object.entries(accentProperties(app.accent ?? DEFAULT_ACCENT))) {
    document.documentElement.style.setProperty(name, value);
  }
  render(PAGES[app.page], document.body);
} else {
  // Passkeys and DPoP work only there.
  location.replace(`${app.url}/apps/${app.appId}/pages/${app.page}${location.hash}`);
}
