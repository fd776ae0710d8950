import { askBackend } from './demo-backend.js';
import { byId, element } from './dom.js';

interface Notice {
  id: string;
  to: string;
  subject: string;
  text: string;
  url?: string | null;
}

const items = new Map<string, HTMLElement>();

function itemOf({ to, subject, text, url }: Notice): HTMLElement {
  const summary = element('summary', element('span', subject), element('small', to));
  const [before = '', after = ''] = url ? text.split(url) : [text];
  const body = element('pre', before);
  // Whoever can reach the hook chooses the URL, so only one of Keyloom's own becomes a link.
  if (url?.startsWith(`${location.origin}/`)) {
    body.append(Object.assign(element('a', 'Open the link'), { href: url }), after);
  }
  return element('li', element('details', summary, body));
}

/** Shows the demo inbox's notices, newest first. One that is being read stays open. */
export async function showNotices(): Promise<void> {
  const { notices } = await askBackend<{ notices: Notice[] }>('inbox/notices');
  for (const notice of notices.filter(({ id }) => !items.has(id))) {
    const item = itemOf(notice);
    items.set(notice.id, item);
    byId('notices').prepend(item);
  }
}
