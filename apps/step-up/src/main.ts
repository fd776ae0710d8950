import { runProcess, serve } from '#libs/platform';
import { stepUpService } from './step-up.module.js';

await runProcess((context) => serve(stepUpService, context));
