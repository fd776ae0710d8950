import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../../session.js';
import { Card, Empty, Notice, Page, Tabs, Time } from '../../ui/layout.js';
import { Loaded, LoadedList } from '../../ui/loaded.js';
import { toast } from '../../ui/toast.js';
import { useList, useLoad } from '../../ui/use-load.js';
import { nameOfActor } from '../../words/names.js';
import { useAppId, useHref, useMay } from '../../workspace.js';
import { Changes } from '../audit/changes.js';
import { loadDocuments, type Section, SECTIONS } from './sections.js';
import { SettingsForm } from './settings-form.js';

export function SettingsPage({ name = 'passkey' }: { name?: string }): VNode {
  const [href, mayEdit] = [useHref(), useMay('setPasskeySettings')];
  const section = SECTIONS.find((each) => each.name === name);
  const tabs = SECTIONS.map((each) => ({
    label: each.label,
    href: href(['settings', each.name]),
    isCurrent: each === section,
  }));
  return (
    <Page
      title="Settings"
      about={
        mayEdit
          ? 'Every change is recorded under your name.'
          : 'Your role can view these settings, and not change them.'
      }
    >
      <div>
        <Tabs label="Settings" tabs={tabs} />
      </div>
      {section ? (
        <SectionView section={section} />
      ) : (
        <Empty icon="sliders" title="There are no such settings" />
      )}
    </Page>
  );
}

function SectionView({ section }: { section: Section }): VNode {
  const appId = useAppId();
  const [saved, setSaved] = useState({ count: 0, warnings: [] as string[] });
  const documents = useLoad(
    () => loadDocuments(section, appId),
    [appId, section.name, saved.count],
  );
  const history = useList(
    async (cursor) => {
      const query = { type: 'app.config.changed', section: section.name, cursor, limit: 10 };
      const page = await api.listAuditEvents({ appId, query });
      return { items: page.events, cursor: page.next_cursor };
    },
    [appId, section.name, saved.count],
  );
  const onSaved = (warnings: string[]): void => {
    toast('The settings have been saved.');
    setSaved({ count: saved.count + 1, warnings });
    scrollTo(0, 0);
  };

  return (
    <>
      {saved.warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          <strong>Saved, with a warning.</strong> {warning}
        </Notice>
      ))}
      <div class="columns wide-first">
        <div class="stack">
          <Loaded load={documents}>
            {(all) =>
              all.map((document) => (
                <SettingsForm
                  key={document.id}
                  section={section}
                  document={document}
                  onSaved={onSaved}
                />
              ))
            }
          </Loaded>
        </div>
        <Card title="History" about="Who changed what, newest first">
          <LoadedList load={history} empty={<Empty icon="list" title="Never changed" />}>
            {(events) => (
              <ol class="things">
                {events.map((event) => (
                  <li key={event.id}>
                    <div>
                      <p>
                        {event.before ? (event.after ? 'Changed' : 'Switched off') : 'Set up'} by{' '}
                        <strong>{nameOfActor(event)}</strong>
                      </p>
                      <p class="muted">
                        <Time at={event.created_at} exact />
                      </p>
                      <Changes section={section.name} before={event.before} after={event.after} />
                    </div>
                  </li>
                ))}
              </ol>
            )}
          </LoadedList>
        </Card>
      </div>
    </>
  );
}
