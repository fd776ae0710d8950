import type { Approval, CodeRequest } from '../browser/index.js';
import { button, element, form, PRIMARY } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';
import { fill } from './texts.js';

interface Question {
  title: string;
  content: Node[];
  submit: string;
  more?: Node[];
  signal?: AbortSignal;
}

/**
 * `<keyloom-step-up>`: the dialog of every step-up on the page. It shows what is being approved,
 * which an authenticator does not, and asks for codes.
 */
export class StepUpElement extends KeyloomElement {
  protected start(): () => void {
    const { keyloom } = this;
    const { confirm, askForCode } = keyloom.prompts;
    keyloom.prompts = {
      ...keyloom.prompts,
      confirm: (approval, signal) => this.confirm(approval, signal),
      askForCode: (request) => this.askForCode(request),
    };
    return () => {
      keyloom.prompts = { ...keyloom.prompts, confirm, askForCode };
      this.root.querySelector('dialog')?.close();
    };
  }

  private confirm({ scope, metadata, account }: Approval, signal?: AbortSignal): Promise<boolean> {
    const { texts } = this;
    const values = Object.entries(metadata).flatMap(([key, value]) => [
      element('dt', {}, texts[`metadata.${key}`] ?? key),
      element('dd', {}, element('bdi', {}, value)),
    ]);
    const content: Node[] = values.length > 0 ? [element('dl', { id: 'about' }, ...values)] : [];
    // The isolates keep a name's own direction from reordering the sentence.
    const whose = account && fill(texts.account, { account: `\u2068${account}\u2069` });
    if (whose) content.unshift(element('p', { id: 'account', part: 'account' }, whose));
    const title = texts[`scope.${scope}`] ?? texts.confirmTitle;
    return this.ask({ title, content, submit: texts.approve, signal });
  }

  private async askForCode(request: CodeRequest): Promise<string | undefined> {
    const { texts } = this;
    const { channel, refusal, resend, signal } = request;
    const input = element('input', {
      part: 'input',
      inputmode: 'numeric',
      autocomplete: 'one-time-code',
      required: '',
      autofocus: '',
      'aria-invalid': String(refusal !== undefined),
      'aria-describedby': 'problem',
    });
    this.status.textContent = '';
    this.alert.textContent = refusal ? this.explain(refusal) : '';
    const content = [
      element('p', { id: 'about' }, channel === 'sms' ? texts.codeBySms : texts.codeByEmail),
      element(
        'div',
        {},
        element('label', {}, texts.code, input),
        this.status,
        element('div', { id: 'problem' }, this.alert),
      ),
    ];
    const more = [button(texts.resend, () => this.act(resend, texts.resent))];
    const question = { title: texts.codeTitle, content, submit: texts.confirm, more, signal };
    return (await this.ask(question)) ? input.value : undefined;
  }

  /** Shows a modal dialog, which keeps the focus and gives it back. True if it was submitted. */
  private async ask({ title, content, submit, more = [], signal }: Question): Promise<boolean> {
    if (signal?.aborted) return false;
    const labels = { 'aria-labelledby': 'title', 'aria-describedby': 'account about' };
    const dialog = element('dialog', { part: 'dialog', ...labels });
    const cancel = (): void => dialog.close();
    const buttons = [
      element('button', PRIMARY, submit),
      button(this.texts.cancel, cancel),
      ...more,
    ];
    dialog.append(
      form(
        () => dialog.close('submitted'),
        element('h2', { id: 'title' }, title),
        ...content,
        element('div', { class: 'actions' }, ...buttons),
      ),
    );
    this.root.querySelector('dialog')?.close();
    this.root.replaceChildren(dialog);
    dialog.showModal();
    signal?.addEventListener('abort', cancel);
    await new Promise((resolve) => dialog.addEventListener('close', resolve));
    signal?.removeEventListener('abort', cancel);
    dialog.remove();
    return dialog.returnValue === 'submitted';
  }
}
