import { runProcess, serve } from '#libs/platform';
import { projectionService } from './projection.module.js';

await runProcess((context) => serve(projectionService, context));
