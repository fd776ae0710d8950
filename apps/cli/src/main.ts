import { Argument, Command, Option } from 'commander';
import { type ProcessContext, runProcess, StartupError, VERSION } from '#libs/runtime';
import { serve } from '#libs/service-host';
import { asyncApiDocument } from '#libs/streams';
import {
  loadService,
  loadServices,
  SERVICE_NAMES,
  type ServiceName,
} from '../../standalone/src/index.js';
import { FORMAT_NAMES } from '../../transfer/src/format-names.js';
import type { ImportOptions } from '../../transfer/src/index.js';
import type { ArchiveOptions } from './commands/archive.js';
import { addConsoleCommands } from './commands/console.js';
import type { EventsOptions } from './commands/events.js';
import type { ProvisionCommandOptions } from './commands/provision.js';
import type { ReadyOptions } from './commands/ready.js';
import type { RepublishOptions } from './commands/republish.js';
import type { AfterRestoreOptions } from './restore/after-restore.js';
import type { ApplyOptions } from './settings-file/apply.js';

/** For a command that ends by itself, and that a signal simply cuts short. */
function runTask(task: (context: ProcessContext) => Promise<void>): Promise<never> {
  return runProcess((context) => {
    const interrupted = context.stopRequested.then(() => {
      throw new StartupError('interrupted; run the command again to finish');
    });
    return Promise.race([task(context), interrupted]);
  });
}

const NO_020_REMAINS = 'confirm that no replica of release 0.2.0 remains';

const urlOption = new Option(
  '--url <url>',
  'where the management API is, if not at PUBLIC_URL',
).env('MANAGEMENT_URL');

const keyloom = new Command('keyloom')
  .version(VERSION)
  .description('A self-hosted, event-sourced passkey service. Settings come from the environment.');

keyloom
  .command('start')
  .description('run every service in one process')
  .action(async () => runProcess((await import('./commands/start.js')).start));

keyloom
  .command('start-cluster')
  .description('run PostgreSQL, Kafka, each service and nginx on this machine')
  .action(async () => runProcess((await import('./commands/start-cluster.js')).startCluster));

keyloom
  .command('serve')
  .description('run one service')
  .addArgument(new Argument('<service>').choices(SERVICE_NAMES))
  .action((name: ServiceName) =>
    runProcess(async (context) => serve(await loadService(name), context)),
  );

keyloom
  .command('init')
  .description('write a commented settings file for one strict app')
  .argument('[file]', 'it must not exist yet', 'keyloom.yaml')
  .action(async (file: string) => {
    const { init } = await import('./settings-file/init.js');
    await runTask(() => init(file));
  });

keyloom
  .command('apply')
  .description('make an app match a settings file, through the management API')
  .argument('<file>', 'or - for standard input')
  .option('--dry-run', 'show what differs, and write nothing')
  .option('--check', 'the same, and exit with 2 if anything differs; a read key is enough')
  .addOption(urlOption)
  .option('--strand-passkeys', 'allow a change after which existing passkeys stop working')
  .option('--keep-other-webhooks', 'delete no webhook, unless the file says other_webhooks: remove')
  .option('--webhook-secrets <file>', "append each new webhook's signing secret to this file")
  .action(async (file: string, options: ApplyOptions) => {
    const { apply } = await import('./settings-file/apply.js');
    await runTask(() => apply(file, options));
  });

keyloom
  .command('migrate')
  .description("bring every service's schema up to date")
  .action(async () => runTask((await import('./commands/maintenance.js')).migrate));

keyloom
  .command('compact')
  .description('index a database of an earlier release by user, and store its sign-ins compactly')
  .option('--yes', 'go ahead, although it cannot be undone')
  .action(async (options: { yes?: boolean }) => {
    const { compact } = await import('./commands/compact.js');
    await runTask((context) => compact(context, options.yes === true));
  });

keyloom
  .command('doctor')
  .description('check the settings, the database and Kafka; it changes nothing')
  .action(async () => runTask((await import('./doctor/doctor.js')).doctor));

keyloom
  .command('ready')
  .description('exit with 0 if every service answers, and otherwise name those that do not')
  .addOption(urlOption)
  .option('--wait <seconds>', 'how long to keep asking', '0')
  .action(async (options: ReadyOptions) => {
    const { ready } = await import('./commands/ready.js');
    await runTask(() => ready(options));
  });

keyloom
  .command('rotate-master-key')
  .description('move the database from MASTER_KEY_SECONDARY to MASTER_KEY')
  .action(async () => runTask((await import('./commands/maintenance.js')).rotateMasterKey));

keyloom
  .command('rotate-root-key')
  .description('replace the root key and every signing key; traffic can continue, but sessions end')
  .option('--yes', NO_020_REMAINS)
  .action(async (options: { yes?: boolean }) => {
    const { rotateRootKey } = await import('./commands/rotate-root-key.js');
    await runTask((context) => rotateRootKey(context, options.yes === true));
  });

keyloom
  .command('provision')
  .description('give each service a database role and keys of its own; safe to run again')
  .option('--to <dir>', 'the folder for <service>.env; the files in it are kept')
  .addOption(
    new Option(
      '--to-secrets <prefix>',
      'in a pod: the Secrets <prefix>-<service> instead',
    ).conflicts('to'),
  )
  .addOption(
    new Option('--replace <service...>', 'make new credentials, and lock out the old ones').choices(
      SERVICE_NAMES,
    ),
  )
  .option('--yes', NO_020_REMAINS)
  .action(async (options: ProvisionCommandOptions) => {
    const { provisionServices } = await import('./commands/provision.js');
    await runTask((context) => provisionServices(context, options));
  });

keyloom
  .command('prepare-compose', { hidden: true })
  .argument('<dir>')
  .action(async (dir: string) => {
    const { prepareCompose } = await import('./commands/prepare-compose.js');
    await runTask((context) => prepareCompose(context, dir));
  });

keyloom
  .command('rebuild')
  .description('rebuild a read model from the log; traffic can continue')
  .argument('<read-model>')
  .action(async (name: string) => {
    const { rebuild } = await import('./commands/rebuild.js');
    await runTask((context) => rebuild(context, name));
  });

keyloom
  .command('after-restore')
  .description('make a restored database safe to serve; it ends every session')
  .option('--from <file>', 'saved events, or - for standard input, in place of the topics')
  .option('--dry-run', 'show what it would repeat, and write nothing')
  .option('--erase [user...]', 'confirm the erasures that it finds, or only those of these users')
  .option('--yes', NO_020_REMAINS)
  .addOption(
    new Option('--dismiss', 'only end the alarm, because nothing was lost').conflicts([
      'from',
      'dryRun',
      'erase',
    ]),
  )
  .action(async (options: AfterRestoreOptions) => {
    const { afterRestore } = await import('./restore/after-restore.js');
    await runTask((context) => afterRestore(context, options));
  });

keyloom
  .command('republish')
  .description('send events from the log to Kafka again, under their own ids')
  .option('--topic <topic...>', 'only these topics')
  .option('--since <time>', 'only events from this RFC 3339 time on')
  .action(async (options: RepublishOptions) => {
    const { republish } = await import('./commands/republish.js');
    await runTask((context) => republish(context, options));
  });

keyloom
  .command('events')
  .description(
    'print stored events as JSON Lines, with sealed values still sealed; it changes nothing',
  )
  .option('--id <id>', 'one event; the search may read the whole log')
  .option('--app <id>', 'the app that the stream belongs to')
  .option('--stream <type/id>', "a stream's events in order, such as user/usr_…")
  .action(async (options: EventsOptions) => {
    const { events } = await import('./commands/events.js');
    await runTask((context) => events(context, options));
  });

const archiving = keyloom
  .command('archive')
  .description('move finished history to files, and drop it; traffic can continue')
  .usage('--older-than <duration> --to <dir> [options]')
  .option('--older-than <duration>', 'such as 90d, 12h or 0s')
  .option('--to <dir>', 'the folder for the files')
  .option('--dry-run', 'count what would go, but write no file and drop nothing')
  .option('--ignore-reader <name...>', 'do not wait for a reader that will never run again')
  .option('--fail-if-held-back', 'exit with 1 if a reader is behind, so that a scheduler notices')
  .action(async (options: ArchiveOptions) => {
    const { archive } = await import('./commands/archive.js');
    await runTask((context) => archive(context, options));
  });

archiving
  .command('verify')
  .description('check the files of an archive')
  .argument('<dir>')
  .action(async (dir: string) => {
    const { verify } = await import('./commands/archive.js');
    await runTask(() => verify(dir));
  });

keyloom
  .command('import')
  .description('add users and their passkeys from an export or a CSV file; safe to run again')
  .argument('<file>', 'or - for standard input')
  .requiredOption('--app <id>', 'the app to add them to')
  .addOption(new Option('--from <format>', 'detected when left out').choices(FORMAT_NAMES))
  .option('--users <file>', 'the users that the passkeys in <file> belong to')
  .option('--encoding <name>', 'for a file that is not Unicode, such as windows-1252')
  .option('--dry-run', 'check every line, and write nothing')
  .action(async (file: string, options: ImportOptions) => {
    const { importUsers } = await import('./commands/transfer.js');
    await runTask((context) => importUsers(context, file, options));
  });

keyloom
  .command('export')
  .description('write users and their passkeys as JSON Lines')
  .argument('[file]', 'or - for standard output', '-')
  .requiredOption('--app <id>', 'the app to read')
  .action(async (file: string, options: { app: string }) => {
    const { exportUsers } = await import('./commands/transfer.js');
    await runTask((context) => exportUsers(context, file, options));
  });

const deadLetters = keyloom
  .command('dead-letters')
  .description('records that a consumer could not handle');

deadLetters
  .command('list', { isDefault: true })
  .description('print them as JSON Lines')
  .action(async () => runTask((await import('./commands/dead-letters.js')).list));

for (const action of ['retry', 'discard'] as const) {
  deadLetters
    .command(action)
    .description(action === 'retry' ? 'have their consumer try them again' : 'delete them')
    .argument('<id...>', 'ids from the list, or all')
    .action(async (ids: string[]) => {
      const { settle } = await import('./commands/dead-letters.js');
      await runTask((context) => settle(context, action, ids));
    });
}

addConsoleCommands(keyloom, runTask);

keyloom
  .command('asyncapi')
  .description('print the AsyncAPI document of the topics')
  .action(() => console.log(JSON.stringify(asyncApiDocument(VERSION), null, 2)));

keyloom
  .command('openapi')
  .description('print the OpenAPI document')
  .action(async () => {
    const { openApiDocument } = await import('../../api-docs/src/index.js');
    console.log(JSON.stringify(await openApiDocument(await loadServices()), null, 2));
  });

await keyloom.parseAsync();
