import type { EventStore } from '#libs/event-store';
import { hasSealedQuery } from '#libs/outbound';
import { type App, appStream, subscriptionsStream } from '#libs/streams';

const PAGE_SIZE = 100;

/** The secrets that an old root key still opens, and that only people can change. One line for each. */
export async function listSecretsToChange(store: EventStore): Promise<string[]> {
  const lines: string[] = [];
  for (let after = { appId: '', id: '' }; ;) {
    const keys = await store.list(appStream.name, after, PAGE_SIZE);
    for (const key of keys) {
      const app = await store.load(appStream, key);
      const webhooks = await store.load(subscriptionsStream, key);
      const secrets = [
        ...(app ? secretsInSettings(app) : []),
        ...webhooks.map(
          ({ id }) => `the signing secret of the webhook ${id}, and any token in its URL`,
        ),
      ];
      lines.push(...secrets.map((secret) => `app ${key.id}: ${secret}`));
    }
    const last = keys.at(-1);
    if (!last) return lines;
    after = last;
  }
}

function secretsInSettings({ settings }: App): string[] {
  return Object.entries(settings).flatMap(([section, value]) =>
    sealedFields(value, []).map((field) => `${field} in config/${section}`),
  );
}

/** By their form, so that a secret of a new section is listed without a change here. */
function sealedFields(value: unknown, path: string[]): string[] {
  if (typeof value === 'object' && value !== null) {
    return Object.entries(value).flatMap(([name, inner]) => sealedFields(inner, [...path, name]));
  }
  if (typeof value !== 'string') return [];
  const field = path.join('.');
  if (hasSealedQuery(value)) return [`the query of ${field}`];
  return path.at(-1)?.startsWith('sealed_') ? [field.replace('sealed_', '')] : [];
}
