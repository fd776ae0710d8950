// `light-dark` follows the page's `color-scheme`, so the elements are dark only where the page is.
export const STYLES = `
:host {
  --_accent: var(--keyloom-accent, light-dark(#4338ca, #a5b4fc));
  --_on-accent: var(--keyloom-on-accent, light-dark(#fff, #12121a));
  --_link: var(--keyloom-link, var(--_accent));
  --_surface: var(--keyloom-surface, light-dark(#fff, #1c1c28));
  --_text: var(--keyloom-text, light-dark(#1b1b2b, #ececf5));
  --_quiet: var(--keyloom-quiet, light-dark(#55556d, #b4b4c8));
  --_border: var(--keyloom-border, light-dark(#84849c, #7c7c98));
  --_danger: var(--keyloom-danger, light-dark(#b3261e, #fca5a5));
  --_radius: var(--keyloom-radius, 0.5rem);
  display: block;
  color: var(--_text);
  font-family: var(--keyloom-font, inherit);
}
:host([hidden]), [hidden] { display: none !important; }
* { box-sizing: border-box; margin: 0; overflow-wrap: anywhere; line-break: strict; }
:focus-visible { outline: 3px solid var(--_link); outline-offset: 2px; }
button, input {
  min-height: 2.75rem;
  padding: 0.5rem 1rem;
  border: 1px solid var(--_border);
  border-radius: var(--_radius);
  background: var(--_surface);
  color: var(--_text);
  font: inherit;
}
input { width: 100%; margin-block-start: 0.375rem; }
button { cursor: pointer; font-weight: 600; }
button[part~='primary'] { border-color: transparent; background: var(--_accent); color: var(--_on-accent); }
button[aria-disabled='true'] { cursor: progress; }
ul { padding: 0; list-style: none; }
li, li form, .actions { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem; }
li { padding-block: 0.75rem; border-block-end: 1px solid color-mix(in srgb, var(--_border) 40%, transparent); }
li form { flex: 1; align-items: end; }
.grow { flex: 1 1 14rem; min-width: 0; }
.retry { margin-block-start: 0.5rem; }
small, dt { display: block; color: var(--_quiet); }
ul + *, .empty + * { margin-block-start: 0.75rem; }
[role='status']:not(:empty), [role='alert']:not(:empty) { margin-block-start: 0.5rem; }
[role='alert'] { color: var(--_danger); }
/* Of the page, the dialog inherits only what cannot hide or disable it. */
.frame {
  all: initial;
  display: contents;
  color-scheme: inherit;
  font-family: inherit;
  font-size: max(1em, 0.875rem);
  line-height: 1.4;
}
dialog {
  width: min(26rem, 100vw - 2rem);
  margin: auto;
  padding: min(1.5rem, 5vw);
  overscroll-behavior: contain;
  border: 1px solid var(--_border);
  border-radius: calc(var(--_radius) * 1.5);
  background: var(--_surface);
  color: var(--_text);
}
dialog::backdrop { background: rgb(0 0 0 / 0.55); }
dialog form { display: grid; gap: 1rem; }
h2 { font-size: 1.2em; }
dl { display: grid; grid-template-columns: fit-content(45%) 1fr; gap: 0.25rem 1rem; }
dd { font-weight: 600; }
a { color: var(--_link); font-weight: 600; }
[tabindex='-1']:focus { outline: none; }
[part~='warning'] { color: var(--_danger); font-weight: 600; }
[part~='badge'] { color: var(--_link); font-weight: 600; }
[part~='heading'] { font-size: 1.4em; font-weight: 700; line-height: 1.25; }
[part~='subheading'] { font-weight: 700; }
[part~='note'] { color: var(--_quiet); }
[part~='event'] { grid-template-columns: auto minmax(50%, 1fr); }
.stack { display: grid; gap: 1rem; }
.stack > button { justify-self: start; }
ol { display: grid; gap: 0.5rem; padding-inline-start: 1.5em; }
ol li { display: list-item; padding: 0; border: 0; }
`;
