import { hashJson, isJsonObject, maskUrl, SECRET_MASK } from '#libs/contracts';
import type { Section, Visibility } from './section.js';

/** What a stored value means: with the defaults of the fields that an earlier release did not store. */
export function inEffect({ dto, unset }: Section, stored: unknown): unknown {
  const value = stored ?? unset;
  return dto && isJsonObject(value) ? { ...new dto(), ...value } : value;
}

/**
 * The only way in which stored settings leave the server. A reader of the settings gets each URL as
 * it is stored, so that it can be written back. The audit trail gets it masked.
 */
export function showSection(
  { visibility }: Section,
  value: unknown,
  reader: 'settings' | 'audit',
): unknown {
  const { plain = [], urls = [], images = [], secrets = [] }: Visibility = visibility;
  const declared = [...plain, ...urls, ...images, ...secrets];

  function show(part: unknown, path: string): unknown {
    if (secrets.includes(path)) return SECRET_MASK;
    if (plain.includes(`${path}.*`)) return part;
    if (Array.isArray(part)) return part.map((item) => show(item, path));
    if (isJsonObject(part)) {
      const fields = Object.entries(part).flatMap(([name, inner]) => {
        const innerPath = path ? `${path}.${name}` : name;
        const isDeclared = declared.some((each) => `${each}.`.startsWith(`${innerPath}.`));
        return isDeclared && inner !== undefined ? [[name, show(inner, innerPath)]] : [];
      });
      return Object.fromEntries(fields);
    }
    if (plain.includes(path)) return part;
    if (images.includes(path) && typeof part === 'string') {
      return reader === 'audit'
        ? `an image with the fingerprint ${hashJson(part).slice(0, 12)}`
        : part;
    }
    if (!urls.includes(path) || typeof part !== 'string') return null;
    return reader === 'audit' ? maskUrl(part) : part;
  }

  return show(value, '');
}
