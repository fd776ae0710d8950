import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { textOf } from '../words/format.js';

interface ChoiceGroupProps {
  title: string;
  hint: string;
  children: ComponentChildren;
}

export function ChoiceGroup({ title, hint, children }: ChoiceGroupProps): VNode {
  const id = useId();
  return (
    <fieldset class="choices" aria-describedby={id}>
      <legend>{title}</legend>
      <p id={id} class="muted">
        {hint}
      </p>
      {children}
    </fieldset>
  );
}

interface ChoiceProps {
  name: string;
  value: string;
  children: ComponentChildren;
}

/** The form holds the tick, so a dialog that is opened again starts with none. */
export function Choice({ name, value, children }: ChoiceProps): VNode {
  return (
    <label>
      <input type="checkbox" name={name} value={value} />
      <span>{children}</span>
    </label>
  );
}

/** The values of the ticked choices of this name. */
export function tickedIn(form: FormData, name: string): string[] {
  return form.getAll(name).map(textOf);
}
