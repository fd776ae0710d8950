import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { ACCESS_RULES } from '../generated/access-rules.js';
import { confirmWithPasskey } from '../session.js';
import type { OperationId } from '../workspace.js';
import { Icon } from './icon.js';
import { Notice } from './layout.js';
import { useTask } from './use-task.js';

interface DialogProps {
  title: string;
  onClose: () => void;
  children: ComponentChildren;
}

/** A modal dialog, open for as long as it is rendered. The browser keeps the focus inside it. */
export function Dialog({ title, onClose, children }: DialogProps): VNode {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    return () => {
      dialog.current?.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onCancel={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

export interface ConfirmationProps extends DialogProps {
  /** The words on the button that does it. */
  verb: string;
  isDestructive?: boolean;
  /** What `act` calls. Its rule says whether the operator must first confirm with a passkey. */
  operation: OperationId;
  /** It is given what the dialog's fields held when the button was pressed. */
  act: (form: FormData) => Promise<unknown>;
}

/** Says what will happen, and does it. A refusal is shown here, and nothing that was typed is lost. */
export function Confirmation(props: ConfirmationProps): VNode {
  const { title, verb, isDestructive, operation, act, onClose, children } = props;
  const needsStepUp = ACCESS_RULES[operation].stepUp;
  const task = useTask();
  const submit = (event: Event): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    task.run(async () => {
      if (needsStepUp) await confirmWithPasskey();
      await act(form);
      onClose();
    });
  };
  return (
    <Dialog title={title} onClose={onClose}>
      <form class="stack" onSubmit={submit}>
        {children}
        {needsStepUp && (
          <p class="muted with-icon">
            <Icon name="key" /> This needs a recent confirmation with your own passkey.
          </p>
        )}
        {task.problem && <Notice tone="bad">{task.problem}</Notice>}
        <div class="row end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button class={isDestructive ? 'danger' : 'primary'} aria-disabled={task.isBusy}>
            {verb}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
