/**
 * `NODE_OPTIONS` for a Keyloom process. V8 sizes its heap by the machine, and on a large one lets
 * garbage double a service's memory. An operator's own options come last, and so win.
 */
export function withHeapOptions(given = ''): string {
  return `--max-old-space-size=384 --max-semi-space-size=16 ${given}`.trim();
}
