import { byId } from './dom.js';

export interface InboxMessage {
  to: string;
  code: string;
}

async function isConfirmed(id: string): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>(id);
  dialog.returnValue = '';
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }));
  return dialog.returnValue === 'confirm';
}

export async function askForCode(
  message: InboxMessage,
  problem: string,
): Promise<string | undefined> {
  const input = byId<HTMLInputElement>('code');
  byId('inbox-to').textContent = message.to;
  byId('inbox-code').textContent = message.code;
  byId('code-problem').textContent = problem;
  input.value = '';
  return (await isConfirmed('code-dialog')) ? input.value : undefined;
}

export function askToRemoveLast(name: string): Promise<boolean> {
  byId('last-name').textContent = name;
  return isConfirmed('last-dialog');
}

/** Closes an open dialog as if it had been cancelled. */
export function dismissDialog(): void {
  document.querySelector<HTMLDialogElement>('dialog[open]')?.close();
}
