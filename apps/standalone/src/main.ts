#!/usr/bin/env node
import { runProcess } from '#libs/platform';
import { StartupError } from '#libs/process';
import { start } from './commands/start.js';

await runProcess(async (context) => {
  const [command] = process.argv.slice(2);
  if (command !== 'start') throw new StartupError('usage: keyloom start');
  await start(context);
});
