import { runProcess, serve } from '#libs/platform';
import { ceremoniesService } from './ceremonies.module.js';

await runProcess((context) => serve(ceremoniesService, context));
