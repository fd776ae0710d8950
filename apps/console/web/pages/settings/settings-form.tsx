import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Action } from '../../ui/action.js';
import { Confirmation } from '../../ui/dialog.js';
import { Card, Empty, Notice } from '../../ui/layout.js';
import { useTask } from '../../ui/use-task.js';
import { useAppId, useMay } from '../../workspace.js';
import { Changes } from '../audit/changes.js';
import { fromDraft, toDraft } from './draft.js';
import {
  type Document,
  earlyWarnings,
  loadDocuments,
  operationOn,
  type Section,
  type Values,
} from './sections.js';
import { SettingField } from './setting-field.js';

interface Props {
  section: Section;
  document: Document;
  onSaved: (warnings: string[]) => void;
}

export function SettingsForm({ section, document, onSaved }: Props): VNode {
  const { fields } = section;
  const { values: before, title = section.label } = document;
  const [appId, mayEdit] = [useAppId(), useMay(operationOn(section, 'set'))];
  const [draft, setDraft] = useState(before && toDraft(fields, before));
  const [review, setReview] = useState<{ after: Values; warnings: string[] }>();
  const checking = useTask();

  if (!draft) {
    return (
      <Card title={title} about={section.about}>
        <Empty icon="sliders" title="Not set up" />
        {mayEdit && (
          <button type="button" class="more" onClick={() => setDraft(toDraft(fields, null))}>
            Set up
          </button>
        )}
      </Card>
    );
  }

  const isChanged = !before || JSON.stringify(draft) !== JSON.stringify(toDraft(fields, before));
  const startReview = (event: Event): void => {
    event.preventDefault();
    checking.run(async () => {
      const after = fromDraft(fields, draft, before);
      setReview({ after, warnings: await earlyWarnings(section, appId, after) });
    });
  };
  const discard = (): void => setDraft(before && toDraft(fields, before));
  // A write replaces the whole section, so it would silently undo a colleague's change.
  const write = async (work: () => Promise<unknown>): Promise<void> => {
    const latest = (await loadDocuments(section, appId)).find(({ id }) => id === document.id);
    if (JSON.stringify(latest?.values) !== JSON.stringify(before)) {
      throw new Error(
        'Someone else has changed these settings meanwhile. Reload the page to see their change.',
      );
    }
    onSaved(((await work()) as { warnings?: string[] } | undefined)?.warnings ?? []);
  };
  const { remove } = document;

  const removal = before && remove && mayEdit && (
    <Action
      isSmall
      isDestructive
      operation={operationOn(section, 'delete')}
      label="Switch off"
      verb="Delete these settings"
      title={`Switch off “${title}”?`}
      act={() => write(remove)}
    >
      <p>
        These settings are deleted, and whatever relies on them stops working with the next request.
        Their values stay in the history.
      </p>
    </Action>
  );
  return (
    <Card title={title} about={section.about} actions={removal}>
      <form onSubmit={startReview}>
        {fields.map((field, index) => (
          <SettingField
            key={field.label}
            field={field}
            value={draft[index] ?? ''}
            isReadOnly={!mayEdit}
            onChange={(value) => setDraft(draft.with(index, value))}
          />
        ))}
        {isChanged && (
          <div class="save stack">
            {checking.problem && <Notice tone="bad">{checking.problem}</Notice>}
            <div class="row end">
              <button type="button" onClick={discard}>
                Discard
              </button>
              <button class="primary">Review and save</button>
            </div>
          </div>
        )}
      </form>
      {review && (
        <Confirmation
          operation={operationOn(section, 'set')}
          title={`Change “${title}”?`}
          verb="Save"
          act={() => write(() => document.save(review.after))}
          onClose={() => setReview(undefined)}
        >
          <Changes isOpen section={section.name} before={before} after={review.after} />
          {review.warnings.map((warning) => (
            <Notice key={warning} tone="warning">
              {warning}
            </Notice>
          ))}
          <p>This is in force from the next request, for every user of the app.</p>
        </Confirmation>
      )}
    </Card>
  );
}
