import { join } from 'node:path';
import { expect } from '@jest/globals';
import { ok, send } from './http.js';
import { freePort, newFolder } from './launch.js';
import { startOnLoopback } from './loopback-program.js';
import { eventually } from './waiting.js';

/** A real mail server on loopback. `flags` are Mailpit's own. */
export async function startMailpit(flags = []) {
  const [httpPort, smtpPort] = [await freePort(), await freePort()];
  const args = [
    ...[
      '--disable-version-check',
      '--smtp-disable-rdns',
      '--database',
      join(newFolder(), 'mail.db'),
    ],
    ...['--listen', `127.0.0.1:${httpPort}`, '--smtp', `127.0.0.1:${smtpPort}`, ...flags],
  ];
  const { stop } = await startOnLoopback('mailpit', args, [httpPort, smtpPort]);
  const url = `http://127.0.0.1:${httpPort}`;
  const api = `${url}/api/v1`;

  /** The summaries of an address's mails, newest first. */
  const list = async (to) =>
    (await ok(send('GET', `${api}/search?query=${encodeURIComponent(`to:${to}`)}`))).messages;

  /** Waits for an address's newest mail with these words in its subject. */
  async function read(to, subject) {
    const { ID } = await eventually(async () => {
      const found = (await list(to)).find(({ Subject }) => Subject.includes(subject));
      expect(found).toBeDefined();
      return found;
    });
    return { ...(await ok(send('GET', `${api}/message/${ID}`))), view: `${url}/view/${ID}.html` };
  }
  return { stop, api, smtpPort, smtpUrl: `smtp://127.0.0.1:${smtpPort}`, list, read };
}
