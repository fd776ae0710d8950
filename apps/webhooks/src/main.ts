import { runProcess, serve } from '#libs/platform';
import { webhooksService } from './webhooks.module.js';

await runProcess((context) => serve(webhooksService, context));
