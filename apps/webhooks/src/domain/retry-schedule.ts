export const RETRY_FOR_DAYS = 14;
export const KEEP_FOR_DAYS = 30;
