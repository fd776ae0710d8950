import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { FormField } from '#libs/contracts/browser';
import { ImageControl } from './image-control.js';

interface Props {
  field: FormField;
  value: string | boolean;
  isReadOnly: boolean;
  onChange: (value: string | boolean) => void;
}

const MAX_ROWS = 28;

export function SettingField({
  field: { name, label, hint, kind, isOptional },
  value,
  isReadOnly,
  onChange,
}: Props): VNode {
  const id = useId();
  const shared = { id, 'aria-describedby': hint && `${id}-hint` };
  const typing = {
    ...shared,
    value: String(value),
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      onChange(currentTarget.value),
  };

  const control = (): VNode => {
    switch (kind) {
      case 'switch':
        return (
          <input
            {...shared}
            type="checkbox"
            checked={value === true}
            disabled={isReadOnly}
            onChange={({ currentTarget }) => onChange(currentTarget.checked)}
          />
        );
      case 'text':
        return <input {...typing} type="text" required={!isOptional} readOnly={isReadOnly} />;
      case 'number':
        return <input {...typing} type="number" required={!isOptional} readOnly={isReadOnly} />;
      case 'image':
        return <ImageControl {...{ shared, isReadOnly, onChange }} hasImage={value !== ''} />;
      case 'lines':
      case 'json': {
        const rows = Math.min(Math.max(typing.value.split('\n').length, name ? 1 : 6), MAX_ROWS);
        return <textarea {...typing} rows={rows} spellcheck={false} readOnly={isReadOnly} />;
      }
      default:
        return (
          <select {...typing} disabled={isReadOnly}>
            {isOptional && <option value="">Not set</option>}
            {kind.map((option) => (
              <option key={option}>{option}</option>
            ))}
          </select>
        );
    }
  };
  return (
    <div class={name ? 'setting' : 'setting json'}>
      <div>
        <label for={id}>{label}</label>
        {hint && (
          <p id={`${id}-hint`} class="muted">
            {hint}
          </p>
        )}
      </div>
      {control()}
    </div>
  );
}
