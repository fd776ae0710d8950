import type { Input, Schemas } from 'keyloom-sdk/browser';
import type { SettingsForm } from '#libs/contracts/browser';
import { api } from '../../session.js';
import type { OperationId } from '../../workspace.js';

export type Values = Record<string, unknown>;

/** What is edited and saved as one. Most sections have one, and code logins have one each. */
export interface Document {
  id: string;
  title?: string;
  values: Values | null;
  save: (values: Values) => Promise<Values>;
  remove?: () => Promise<unknown>;
}

export interface Section extends SettingsForm {
  /** Its name in the audit trail, and in the page's address. */
  name: NonNullable<NonNullable<Input<'listAuditEvents'>['query']>['section']>;
}

/** The server derives them from its descriptions of the sections, and puts them into the page. */
export const SECTIONS = JSON.parse(
  document.getElementById('settings-forms')?.textContent ?? '[]',
) as Section[];

export function operationOn(section: Section, verb: 'get' | 'set' | 'delete'): OperationId {
  return (verb + (section.name === 'code_logins' ? 'CodeLogin' : section.apiName)) as OperationId;
}

type Call = (input: { appId: string; body?: Values }) => Promise<Values>;

/** The server checks every body, so the page sends what was typed without a check of its own. */
export async function loadDocuments(section: Section, appId: string): Promise<Document[]> {
  if (section.name === 'code_logins') return loadCodeLogins(appId);
  const call = (verb: 'get' | 'set' | 'delete', body?: Values): Promise<Values> =>
    (Reflect.get(api, operationOn(section, verb)) as Call)({ appId, body });
  const answer = await call('get');
  return [
    {
      id: 'only',
      values: ('config' in answer ? answer.config : answer) as Values | null,
      save: (values) => call('set', values),
      remove: section.isRemovable ? () => call('delete') : undefined,
    },
  ];
}

/** The warnings to show before these values are saved. */
export async function earlyWarnings(
  section: Section,
  appId: string,
  values: Values,
): Promise<string[]> {
  if (!section.warnsFirst) return [];
  return (await api.previewSettings({ appId, body: { [section.name]: values } })).warnings;
}

async function loadCodeLogins(appId: string): Promise<Document[]> {
  type Body = Schemas['CodeLoginSettings'];
  const { login_configs } = await api.listCodeLogins({ appId });
  return [
    ...login_configs.map(({ id: configId, ...values }): Document => ({
      id: configId,
      title: `Codes by ${values.channel_type === 'sms' ? 'SMS' : 'email'}`,
      values,
      save: (body) => api.setCodeLogin({ appId, configId, body: body as Body }),
      remove: () => api.deleteCodeLogin({ appId, configId }),
    })),
    {
      id: `new ${login_configs.length}`,
      title: login_configs.length > 0 ? 'Another code login' : undefined,
      values: null,
      save: (body) => api.createCodeLogin({ appId, body: body as Body }),
    },
  ];
}
