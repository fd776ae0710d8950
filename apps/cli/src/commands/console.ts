import { type Command, Option } from 'commander';
import { ApiError, OPERATOR_ROLES, type OperatorRole, toRfc3339 } from '#libs/contracts';
import { type ProcessContext, StartupError } from '#libs/runtime';
import type { OperatorRoster } from '../../../sessions/src/sessions.module.js';

type RunTask = (task: (context: ProcessContext) => Promise<void>) => Promise<never>;

/** Adds `keyloom console invite`, `list` and `remove`. */
export function addConsoleCommands(keyloom: Command, runTask: RunTask): void {
  const withRoster = (work: (roster: OperatorRoster) => Promise<void>): Promise<never> =>
    runTask(async ({ cleanup }) => {
      const { openServices } = await import('./operator.js');
      const sessions = await import('../../../sessions/src/sessions.module.js');
      const services = await openServices([sessions.sessionsService], cleanup);
      await work(services.get(sessions.OperatorRoster)).catch((error: unknown) => {
        throw error instanceof ApiError ? new StartupError(error.message) : error;
      });
    });

  const commands = keyloom.command('console').description("manage the console's operators");

  commands
    .command('invite')
    .description('print a one-time enrolment link; an existing operator starts over with it')
    .argument('<email>')
    .addOption(new Option('--role <role>').choices(OPERATOR_ROLES).makeOptionMandatory())
    .option('--app <id>', 'the one app that they may see; every app when left out')
    .action((email: string, { role, app }: { role: OperatorRole; app?: string }) =>
      withRoster(async (roster) => {
        const { link, expiresAt, startsOver } = await roster.invite(email, role, app);
        if (startsOver) console.error('Their earlier passkeys, sessions and links are now void.');
        console.error(`This link works once, until ${toRfc3339(expiresAt)}. Send it privately.`);
        console.log(link);
      }),
    );

  commands
    .command('list')
    .description('print the operators as JSON Lines')
    .action(() =>
      withRoster(async (roster) => {
        for (const operator of await roster.list()) console.log(JSON.stringify(operator));
      }),
    );

  commands
    .command('remove')
    .description("end an operator's access at once")
    .argument('<email>')
    .option('--erase', 'also erase their email, which the audit trail then no longer shows')
    .action((email: string, options: { erase?: boolean }) =>
      withRoster(async (roster) => {
        await roster.remove(email, options);
        console.log(`${email} is no longer an operator.`);
      }),
    );
}
