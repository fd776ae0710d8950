/** A text, or a function that `refresh` asks for it again, such as after a change of language. */
export type Wording = string | (() => string);

type Child = Node | Wording;

const updatesOf = new WeakMap<Element, (() => void)[]>();

/** Makes an element. A child that is no node is always text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, Wording> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  const updates: (() => void)[] = [];
  const bind = (wording: Wording, write: (text: string) => void): void => {
    if (typeof wording !== 'function') return write(wording);
    let written = wording();
    write(written);
    // A screen reader would announce an unchanged message again.
    updates.push(() => written === wording() || write((written = wording())));
  };
  for (const [name, value] of Object.entries(attributes)) {
    bind(value, (text) => made.setAttribute(name, text));
  }
  for (const child of children) {
    const node = made.appendChild(child instanceof Node ? child : new Text());
    if (!(child instanceof Node)) bind(child, (text) => (node.textContent = text));
  }
  updatesOf.set(made, updates);
  return made;
}

/** Brings the texts under `parent` up to date in place, so the focus and what was typed stay. */
export function refresh(parent: ParentNode): void {
  for (const each of parent.querySelectorAll('*')) {
    for (const update of updatesOf.get(each) ?? []) update();
  }
}

export function button(
  text: Wording,
  onClick: () => unknown,
  attributes: Record<string, Wording> = {},
): HTMLButtonElement {
  const made = element('button', { type: 'button', part: 'button', ...attributes }, text);
  made.addEventListener('click', onClick);
  return made;
}

export const PRIMARY = { part: 'button primary' };

/** Buttons that move to the next line together. */
export function actions(...buttons: Node[]): HTMLElement {
  return element('div', { class: 'actions' }, ...buttons);
}

export function form(
  onSubmit: () => unknown,
  attributes: Record<string, Wording>,
  ...children: Child[]
): HTMLFormElement {
  const made = element('form', attributes, ...children);
  made.addEventListener('submit', (event) => {
    event.preventDefault();
    onSubmit();
  });
  return made;
}

/** A heading at the level that its host's `heading-level` asks for. A script can give it the focus. */
export function heading(host: Element, text: Wording, part = 'heading', below = 0): HTMLElement {
  const level = (): string => String((Number(host.getAttribute('heading-level')) || 2) + below);
  return element('div', { role: 'heading', 'aria-level': level, tabindex: '-1', part }, text);
}
