import { Injectable } from '@nestjs/common';
import { invalidFields } from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { OutboundClient } from './outbound-client.js';

const MARK = '?sealed_query=';

export function hasSealedQuery(url: string): boolean {
  return url.includes(MARK);
}

/** A hook's query often holds a token, so it is stored and shown sealed, for that URL alone. */
@Injectable()
export class HookUrls {
  constructor(
    private readonly client: OutboundClient,
    private readonly keyring: Keyring,
  ) {}

  /**
   * Checks a URL from the field of a request. One that was read from the settings is kept as it is,
   * and so is one among `stored` that is the same, so that writing it again changes nothing.
   */
  seal(appId: string, field: string, given: string, stored: string[] = []): string {
    let url: string;
    try {
      url = this.open(appId, given);
    } catch {
      throw invalidFields([{ field, message: 'needs its real query' }]);
    }
    this.client.requireAllowed(field, url);
    const start = url.indexOf('?');
    if (start < 0 || url !== given) return given;
    const same = stored.find((each) => hasSealedQuery(each) && this.open(appId, each) === url);
    if (same) return same;
    const base = url.slice(0, start);
    return (
      base + MARK + this.keyring.seal('hook', `${appId} ${base}`, Buffer.from(url.slice(start)))
    );
  }

  open(appId: string, stored: string): string {
    const [base = '', sealed] = stored.split(MARK);
    return sealed === undefined
      ? stored
      : base + this.keyring.unseal('hook', `${appId} ${base}`, sealed).toString();
  }
}
