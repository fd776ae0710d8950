import type { Environment } from '#libs/settings';

/** One line of the report. Anything but `ok` says what to change, and only `fail` exits with 1. */
export interface Finding {
  status: 'ok' | 'warn' | 'fail';
  subject: string;
  message: string;
}

export interface Installation {
  env: Environment;
  /** `DATABASE_URL`, or the embedded server's while it runs. */
  databaseUrl?: string;
  cleanup: AsyncDisposableStack;
}

/** A group of checks. It changes nothing. If it throws, that is its last finding, and a failure. */
export type Check = (installation: Installation) => AsyncIterable<Finding> | Iterable<Finding>;

export function ok(subject: string, message: string): Finding {
  return { status: 'ok', subject, message };
}

export function warn(subject: string, message: string): Finding {
  return { status: 'warn', subject, message };
}

export function fail(subject: string, message: string): Finding {
  return { status: 'fail', subject, message };
}

const MOST_NAMED = 3;

/** The first few, and how many more there are. */
export function nameAFew(names: string[]): string {
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
