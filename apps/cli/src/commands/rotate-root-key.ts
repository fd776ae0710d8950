import { Keyring } from '#libs/keys';
import type { ProcessContext } from '#libs/runtime';
import { loadService } from '../../../standalone/src/index.js';
import { replaceRootKey } from '../root-key/replace-root-key.js';
import { openWholeDatabase } from './operator.js';

/** `keyloom rotate-root-key`. */
export async function rotateRootKey(
  { cleanup }: ProcessContext,
  isConfirmed: boolean,
): Promise<void> {
  const context = await openWholeDatabase([await loadService('sessions')], cleanup);
  const inApps = await replaceRootKey(context, { isConfirmed });
  const { active, isSeparated } = context.get(Keyring).state;
  const ofInstallation = [
    'MASTER_KEY, which opens the new root key too; then run this command again',
    ...(isSeparated
      ? ['any SERVICE_KEY, with `keyloom provision --replace`; then run this command again']
      : []),
    'MANAGEMENT_API_KEY, and the passwords of PostgreSQL and Kafka',
  ];
  const listOf = (lines: string[]): string => lines.map((line) => `\n  - ${line}`).join('');
  console.log(
    [
      `Replaced the root key; the new one is generation ${active}. Take a backup now.`,
      'Every session and grant from before has ended, and every token, code and link in flight is void.',
      'Every signing key has been revoked. Users and their passkeys are unchanged.',
      'Data that has leaked stays leaked: the old key still opens what was stored before now.',
      inApps.length > 0
        ? `It also opens these secrets, so change them:${listOf(inApps)}`
        : 'No app has a secret in its settings, or a webhook.',
      `If they have leaked too, and you have not changed them yet, change:${listOf(ofInstallation)}`,
      'Then look for management keys, operators, webhooks, hooks, passkeys and addresses that an intruder may have added.',
      'If you remove any, run this command again, to end the sessions that they have begun meanwhile.',
    ].join('\n'),
  );
}
