import { CATALOGS } from './catalog/catalogs.js';
import type { TextKey } from './catalog/en.js';
import { withParents } from './choose-locale.js';
import type { Sender } from './message.js';

export const PLACEHOLDER = /\{([^{}]*)\}/g;

/** Starts the key of a metadata entry's label. An app can add its own. */
export const LABEL_PREFIX = 'metadata.';

/** A mail address or a phone number reads better without its scheme. */
export function readableUrlOf(url: string): string {
  return url.replace(/^(?:mailto|tel):/, '');
}

/** An app's texts in one language. */
export class Wording {
  private readonly texts: Map<string, string>;

  constructor(
    readonly app: Sender,
    readonly locale: string,
  ) {
    const replaced = new Map(Object.entries(app.settings.texts?.messages ?? {}));
    const leastWantedFirst = ['en', ...withParents(locale).reverse()];
    this.texts = new Map(
      leastWantedFirst.flatMap((tag) =>
        Object.entries({ ...CATALOGS.get(tag), ...replaced.get(tag) }),
      ),
    );
  }

  /** Fills in one pass, so a placeholder inside a value stays text. */
  say(key: TextKey, values: Record<string, string> = {}): string {
    const all: Record<string, string> = { app: this.app.name, ...values };
    return (this.texts.get(key) ?? key).replace(PLACEHOLDER, (_, name: string) => all[name] ?? '');
  }

  labelOf(metadataKey: string): string | undefined {
    const key = `${LABEL_PREFIX}${metadataKey}` as TextKey;
    return this.texts.has(key) ? this.say(key) : undefined;
  }

  /** Nothing for none. */
  more(count: number): string[] {
    return count > 0 ? [this.say('more', { count: String(count) })] : [];
  }

  help(): string {
    const url = this.app.settings.pages?.support_url;
    return url ? this.say('help.link', { url: readableUrlOf(url) }) : this.say('help.contact');
  }

  /** Japanese puts no space after its full stop. */
  join(...sentences: string[]): string {
    return sentences.reduce((all, next) => `${all}${/[。？]$/.test(all) ? '' : ' '}${next}`);
  }
}
