// Each doubling makes sign-in about 4% faster, and costs a process about 30 MB.
const SEMI_SPACE_MB = { standalone: 32, service: 8 };

/**
 * The environment variables that bound a Keyloom process's memory. V8 sizes its heap by the machine,
 * and on a large one lets garbage double a service's memory. glibc keeps freed memory apart for each
 * thread. An operator's own values win.
 */
export function memorySettings(
  kind: keyof typeof SEMI_SPACE_MB,
  { NODE_OPTIONS = '', MALLOC_ARENA_MAX = '2' }: NodeJS.ProcessEnv = {},
): { NODE_OPTIONS: string; MALLOC_ARENA_MAX: string } {
  const heap = `--max-old-space-size=384 --max-semi-space-size=${SEMI_SPACE_MB[kind]}`;
  return { NODE_OPTIONS: `${heap} ${NODE_OPTIONS}`.trim(), MALLOC_ARENA_MAX };
}
