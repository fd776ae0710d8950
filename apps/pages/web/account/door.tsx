import { hasCode } from 'keyloom-sdk/browser';
import { explain } from 'keyloom-sdk/elements';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Words } from '../use-language.js';
import { Title } from './title.js';

interface Props {
  words: Words;
  title: string;
  /** Why the person is here, if they were further before. */
  news?: string;
  about?: string;
  action?: { label: string; run: () => Promise<void> };
  failure?: unknown;
  note?: string;
}

/** What stands before the account: nothing happens until its one button is pressed. */
export function Door({ words, title, news, about, action, failure, note }: Props): VNode {
  const [isBusy, setIsBusy] = useState(false);
  const [error, setError] = useState<unknown>();
  const problem = isBusy ? undefined : (error ?? failure);
  const explanation = hasCode(problem, 'unauthorized')
    ? words.say('signInRefused')
    : explain(problem, words.texts, words.locale);

  async function press(): Promise<void> {
    if (isBusy) return;
    setIsBusy(true);
    setError(await action?.run().catch((reason: unknown) => reason));
    setIsBusy(false);
  }

  return (
    <div class="card door">
      <Title>{title}</Title>
      {news && <p class="news">{news}</p>}
      {about && <p>{about}</p>}
      {action && (
        <button type="button" class="primary" aria-disabled={isBusy} onClick={() => void press()}>
          {action.label}
        </button>
      )}
      <p role="alert">{problem ? explanation : ''}</p>
      {note && <p class="quiet">{note}</p>}
    </div>
  );
}
