import { app } from '../app.js';

const IDLE_MS = 15 * 60_000;
const KEY = `keyloom pages ${app.appId}`;

/**
 * The session that this tab was opened for. The browser's stored session outlasts a tab, and may be
 * that of whoever used the browser before, so a tab shows no other.
 */
interface Visit {
  sessionId: string;
  until: number;
}

let visit = read();

function read(): Visit | undefined {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? '') as Visit;
  } catch {
    return undefined;
  }
}

/** Starts or prolongs the visit of a session, or ends it. */
export function setVisit(sessionId?: string): void {
  visit = sessionId ? { sessionId, until: Date.now() + IDLE_MS } : undefined;
  try {
    if (visit) sessionStorage.setItem(KEY, JSON.stringify(visit));
    else sessionStorage.removeItem(KEY);
  } catch {
    // Where storage is denied, the visit lasts as long as the page.
  }
}

export function visitingSessionId(): string | undefined {
  return visit?.sessionId;
}

export function isIdle(): boolean {
  return visit !== undefined && Date.now() > visit.until;
}

/** For whatever the person does on the page. */
export function prolongVisit(): void {
  if (!isIdle()) setVisit(visit?.sessionId);
}
