export const DATE_AND_TIME: Intl.DateTimeFormatOptions = {
  dateStyle: 'medium',
  timeStyle: 'short',
};

/** For a time that a person compares with a message or plans by. */
export const WITH_TIME_ZONE: Intl.DateTimeFormatOptions = {
  ...{ year: 'numeric', month: 'long', day: 'numeric' },
  ...{ hour: 'numeric', minute: '2-digit', timeZoneName: 'short' },
};

/** Formats Unix seconds or an RFC 3339 time, in the device's time zone. */
export function formatDate(
  time: number | string,
  locale: string | undefined,
  format: Intl.DateTimeFormatOptions,
): string {
  const date = new Date(typeof time === 'number' ? time * 1000 : time);
  try {
    return date.toLocaleString(locale, format);
  } catch {
    // The page's `lang` is no language tag, such as `en_US`.
    return date.toLocaleString(undefined, format);
  }
}

/** When a wait ends. It is rounded up, so that whoever comes back at that minute can go on. */
export function formatDeadline(unixSeconds: number, locale: string | undefined): string {
  return formatDate(Math.ceil(unixSeconds / 60) * 60, locale, WITH_TIME_ZONE);
}
