import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ACCESS_RULES } from '../generated/access-rules.js';
import { useMay } from '../workspace.js';
import { Confirmation, type ConfirmationProps } from './dialog.js';

interface ActionProps extends Omit<ConfirmationProps, 'onClose'> {
  /** The words on the button that opens the dialog, if they differ from `verb`. */
  label?: string;
  /** Tells apart the buttons of a list, for a screen reader. */
  fullLabel?: string;
  isSmall?: boolean;
}

/** A button that asks first. It is disabled for a role that the server would refuse. */
export function Action({ label, fullLabel, isSmall, ...confirmation }: ActionProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const isAllowed = useMay(confirmation.operation);
  const { role } = ACCESS_RULES[confirmation.operation];
  return (
    <>
      <button
        type="button"
        class={`${isSmall ? 'small' : ''} ${confirmation.isDestructive ? 'careful' : ''}`}
        aria-label={fullLabel}
        disabled={!isAllowed}
        title={isAllowed ? undefined : `This needs the role ${role}.`}
        onClick={() => setOpen(true)}
      >
        {label ?? confirmation.verb}
      </button>
      {isOpen && <Confirmation {...confirmation} onClose={() => setOpen(false)} />}
    </>
  );
}
