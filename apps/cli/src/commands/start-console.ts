import type { INestApplicationContext } from '@nestjs/common';
import { CONSOLE_PATH, findApp, isConsoleApp } from '#libs/access';
import { CONSOLE_APP_ID } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Settings } from '#libs/settings';
import { OperatorRoster } from '../../../sessions/src/sessions.module.js';

/**
 * What the welcome says of the console. It holds an enrolment link only on a developer's machine,
 * because anywhere else the output is a log.
 */
export async function describeConsole(
  services: INestApplicationContext,
  isOnDevelopersMachine: boolean,
): Promise<string> {
  const app = await findApp(services.get(EventStore), services.get(Settings), CONSOLE_APP_ID);
  if (!isConsoleApp(app)) return 'off; see CONSOLE_URL';
  const address = app.consoleUrl + CONSOLE_PATH;
  if (!isOnDevelopersMachine) return `${address} (add operators with \`keyloom console invite\`)`;
  return (await services.get(OperatorRoster).linkForFirstOperator()) ?? address;
}
