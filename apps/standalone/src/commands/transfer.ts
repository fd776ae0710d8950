import { createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { DNS_LABEL } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore } from '#libs/event-store';
import type { ProcessContext } from '#libs/platform';
import { messageOf, StartupError } from '#libs/process';
import { type App, appStream } from '#libs/streams';
import { PasskeyTransfer } from '../../../ceremonies/src/ceremonies.module.js';
import { UserTransfer } from '../../../sessions/src/sessions.module.js';
import { loadService } from '../services.js';
import { Importer, prepareRehearsal } from '../transfer/importer.js';
import { type Line, readLines } from '../transfer/read-lines.js';
import { openServices, progressPrinter } from './operator.js';

const BATCH_SIZE = 32;

interface Tools {
  app: App;
  database: Database;
  users: UserTransfer;
  passkeys: PasskeyTransfer;
}

async function openTools(cleanup: AsyncDisposableStack, appId: string): Promise<Tools> {
  const services = await Promise.all([loadService('sessions'), loadService('ceremonies')]);
  const nest = await openServices(services, cleanup);
  const app =
    DNS_LABEL.test(appId) && (await nest.get(EventStore).load(appStream, { appId, id: appId }));
  if (!app) throw new StartupError(`there is no app ${appId}; create it first`);
  return {
    app,
    database: nest.get(Database),
    users: nest.get(UserTransfer),
    passkeys: nest.get(PasskeyTransfer),
  };
}

function cannotUse(file: string): (error: unknown) => never {
  return (error) => {
    const isFileError = error instanceof Error && 'syscall' in error;
    throw isFileError ? new StartupError(`cannot use ${file}: ${messageOf(error)}`) : error;
  };
}

export async function importUsers(
  { cleanup }: ProcessContext,
  file: string,
  options: { app: string; dryRun?: boolean },
): Promise<void> {
  const input =
    file === '-' ? process.stdin : (await open(file).catch(cannotUse(file))).createReadStream();
  const { app, database, users, passkeys } = await openTools(cleanup, options.app);
  const rehearsal = options.dryRun
    ? cleanup.adopt(database.withOneConnection(), (one) => one.close())
    : undefined;
  if (rehearsal) await prepareRehearsal(rehearsal);
  const importer = new Importer(app, users, passkeys, rehearsal);
  const print = progressPrinter();

  const importAll = async (): Promise<void> => {
    const batch: Line[] = [];
    const flush = async (): Promise<void> => {
      for (const problem of await importer.importBatch(batch.splice(0))) console.error(problem);
    };
    for await (const line of readLines(input)) {
      if (line.number === 1 && line.text?.trimStart().startsWith('[')) {
        throw new StartupError("the file is a JSON array; jq -c '.[]' puts one user on each line");
      }
      if (batch.push(line) < BATCH_SIZE) continue;
      await flush();
      print(`${line.number} lines read`);
    }
    await flush();
  };
  await importAll().catch(cannotUse(file));

  const { created, existing, passkeys: added, removed, failed } = importer.counts;
  console.log(
    `${rehearsal ? 'Dry run, nothing written. ' : ''}Users: ${created} new, ${existing} already here. ` +
      `Passkeys: ${added} new, ${removed} left out as removed. Failed lines: ${failed}.`,
  );
  if (failed > 0) process.exitCode = 1;
}

export async function exportUsers(
  { cleanup }: ProcessContext,
  file: string,
  options: { app: string },
): Promise<void> {
  const { app, users, passkeys } = await openTools(cleanup, options.app);
  const print = progressPrinter();
  let count = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const page of users.exportAll(app.id)) {
      const records = page.map(async ({ user, record }) => ({
        ...record,
        passkeys: await passkeys.exportAll(app.id, user),
      }));
      // Escaped, because an import takes a bare U+FFFD for a sign of the wrong encoding.
      for (const record of await Promise.all(records))
        yield `${JSON.stringify(record).replaceAll('\ufffd', '\\ufffd')}\n`;
      print(`${(count += page.length)} users written`);
    }
  }
  const output = file === '-' ? process.stdout : createWriteStream(file, { mode: 0o600 });
  await pipeline(lines, output, { end: file !== '-' }).catch(cannotUse(file));
  console.error(`Exported ${count} users.`);
}
