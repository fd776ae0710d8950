import { runProcess, serve } from '#libs/platform';
import { configService } from './config.module.js';

await runProcess((context) => serve(configService, context));
