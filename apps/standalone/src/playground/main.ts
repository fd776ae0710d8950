import { runProcess, serve } from '#libs/platform';
import { readEnvironment, StartupError } from '#libs/process';
import { isPlaygroundOn } from './playground-switch.js';
import { playgroundService } from './playground.module.js';

await runProcess((context) => {
  if (!isPlaygroundOn(readEnvironment())) throw new StartupError('the playground is off here');
  return serve(playgroundService, context);
});
