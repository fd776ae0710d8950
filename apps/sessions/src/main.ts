import { runProcess, serve } from '#libs/platform';
import { sessionsService } from './sessions.module.js';

await runProcess((context) => serve(sessionsService, context));
