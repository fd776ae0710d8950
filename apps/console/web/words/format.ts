// The console is in English, so its dates are too. They are in the operator's time zone.
const LOCALE = 'en-GB';

const relative = new Intl.RelativeTimeFormat(LOCALE, { numeric: 'auto' });

/** "3 May", with the year if it is not this one. */
export function formatDay(date: Date, options?: Intl.DateTimeFormatOptions): string {
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  return date.toLocaleDateString(LOCALE, { day: 'numeric', month: 'short', year, ...options });
}

export function formatClock(date: Date): string {
  return date.toLocaleTimeString(LOCALE, { hour: '2-digit', minute: '2-digit' });
}

export function formatMoment(date: Date): string {
  return `${formatDay(date)}, ${formatClock(date)}`;
}

/** "5 minutes ago" within a day of now, and the date beyond. */
export function formatRecent(date: Date): string {
  const minutes = Math.trunc((date.getTime() - Date.now()) / 60_000);
  if (minutes === 0) return 'just now';
  if (Math.abs(minutes) < 60) return relative.format(minutes, 'minute');
  if (Math.abs(minutes) < 24 * 60) return relative.format(Math.trunc(minutes / 60), 'hour');
  return formatDay(date);
}

export function formatCount(count: number): string {
  return count.toLocaleString(LOCALE);
}

export function formatShare(part: number, whole: number): string {
  if (whole === 0) return '–';
  return (part / whole).toLocaleString(LOCALE, { style: 'percent', maximumFractionDigits: 1 });
}

/** "1 passkey", "2 passkeys". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A value of an event or a profile, if it is text. */
export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}

const SECONDS_IN = { day: 86_400, hour: 3600, minute: 60 };

/** In the largest unit that is exact, such as "36 hours". */
export function formatDuration(seconds: number): string {
  const [unit, size] = Object.entries(SECONDS_IN).find(([, each]) => seconds % each === 0) ?? [
    'second',
    1,
  ];
  return counted(seconds / size, unit);
}
