import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { newFolder } from '../../support/launch.js';
import { APP_ID, measureCommand, prepareDatabase } from '../keyloom.js';
import { round } from '../load.js';
import { userAt } from '../population.js';

function* lines(count) {
  for (let n = 0; n < count; n++) {
    const { email, passkey, publicKey } = userAt(n);
    const record = {
      credential_id: passkey.id,
      public_key: publicKey.toString('base64url'),
      user_handle: passkey.userHandle,
    };
    yield `${JSON.stringify({ external_id: String(n), identifiers: [{ type: 'email_address', value: email }], passkeys: [record] })}\n`;
  }
}

export default async function measureImport(_stage, isQuick) {
  const result = {};
  for (const count of isQuick ? [1000, 10_000] : [10_000, 100_000]) {
    const { env } = await prepareDatabase(0);
    const file = join(newFolder(), 'users.jsonl');
    await pipeline(lines(count), createWriteStream(file));
    const { seconds, memory } = await measureCommand(['import', file, '--app', APP_ID], env);
    result[count] = { seconds: round(seconds), peak_memory_mb: Math.max(...memory) };
  }
  return result;
}
