import { isRemovable, sectionNamed } from '#libs/app-settings';
import { CHANNELS, type CodeLoginConfig, hashJson, type JsonObject } from '#libs/contracts';
import type { Change } from './change.js';
import { describeDifference } from './describe-difference.js';
import { type ManagementApi, Refusal } from './management-api.js';
import type { WantedApp } from './read-wanted-app.js';
import type { SettingsFile } from './settings-file.js';

interface Preview {
  changes: { section: string; before: unknown; after: unknown }[];
  warnings: string[];
  strands_passkeys: boolean;
}

export interface SectionPlan {
  changes: Change[];
  warnings: string[];
  strandsPasskeys: boolean;
}

/** The server checks and compares, since only it knows the stored secrets and its outbound rules. */
export async function planSections(
  api: ManagementApi,
  file: SettingsFile,
  { app, sections, webhooks }: WantedApp,
  isNew: boolean,
): Promise<SectionPlan> {
  const base = `/${app.id}/config`;
  const body = { ...sections, webhooks: webhooks.map(({ url }) => ({ url })) };
  const preview = await api
    .call<Preview>('POST', isNew ? '/preview' : `${base}/preview`, body)
    .catch((error: unknown) => {
      throw error instanceof Refusal && error.body.details
        ? file.mistakes(error.body.details)
        : error;
    });

  const write = (section: string, after: unknown): Promise<unknown> => {
    if (section === 'code_logins') return writeCodeLogins(api, base, after as JsonObject[]);
    const described = sectionNamed(section);
    const given = sections[section] ?? (described && !isRemovable(described) ? {} : undefined);
    return api.call(given ? 'PUT' : 'DELETE', `${base}/${section}`, given);
  };
  const changes = preview.changes.map(({ section, before, after }) => {
    const lines = describeDifference(file, section, before, after);
    return {
      lines: lines.length > 0 ? lines : [`~ ${section}: a secret has changed`],
      write: () => write(section, after),
    };
  });
  return { changes, warnings: preview.warnings, strandsPasskeys: preview.strands_passkeys };
}

/** A channel's configs are replaced in their order, so that the ids that pages name stay valid. */
async function writeCodeLogins(api: ManagementApi, base: string, all: JsonObject[]): Promise<void> {
  const path = `${base}/login/otp`;
  const { login_configs } = await api.call<{ login_configs: CodeLoginConfig[] }>('GET', path);
  const added: JsonObject[] = [];
  for (const channel of CHANNELS) {
    const stored = login_configs.filter(({ channel_type }) => channel_type === channel);
    const wanted = all.filter(({ channel_type }) => channel_type === channel);
    for (const [index, { id, ...old }] of stored.entries()) {
      const login = wanted[index];
      if (!login) await api.call('DELETE', `${path}/${id}`);
      else if (hashJson(login) !== hashJson(old)) await api.call('PUT', `${path}/${id}`, login);
    }
    added.push(...wanted.slice(stored.length));
  }
  // Last, so that the removals have made room under the limit.
  for (const login of added) await api.call('POST', path, login);
}
