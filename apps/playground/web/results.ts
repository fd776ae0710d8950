import { byId } from './dom.js';

/** What became of an action. */
export interface Result {
  text: string;
  isError?: boolean;
}

/** Each view has one live region for the results of buttons that are gone. */
const VIEW_REGIONS = ['account-result', 'email-result', 'session-result'];

export function clearResults(within: ParentNode = document): void {
  for (const region of within.querySelectorAll('.result')) region.replaceChildren();
}

/** Shows a result in the first of `regions` that is still on view, or else at the view's top. */
export function showResult({ text, isError = false }: Result, regions: HTMLElement[] = []): void {
  const region = firstOnView(regions);
  if (!region) return;
  region.textContent = text;
  region.classList.toggle('error', isError);
}

/** If the focused control is gone, moves the focus to where `showResult` writes. */
export function restoreFocus(regions: HTMLElement[] = []): void {
  const { activeElement, body } = document;
  if (activeElement !== body && activeElement?.checkVisibility()) return;
  // A region that has only just appeared may go unannounced, so this control is described by it.
  const id = firstOnView(regions)?.id;
  if (id) document.querySelector<HTMLElement>(`[aria-describedby~="${id}"]`)?.focus();
}

/** On a small screen the region may lie just below the edge. */
export function scrollToResult(regions: HTMLElement[]): void {
  firstOnView(regions)?.scrollIntoView({ block: 'nearest' });
}

function firstOnView(regions: HTMLElement[]): HTMLElement | undefined {
  return [...regions, ...VIEW_REGIONS.map((id) => byId(id))].find((each) => each.checkVisibility());
}
