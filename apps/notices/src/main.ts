import { runProcess } from '#libs/runtime';
import { serve } from '#libs/service-host';
import { noticesService } from './notices.module.js';

await runProcess((context) => serve(noticesService, context));
