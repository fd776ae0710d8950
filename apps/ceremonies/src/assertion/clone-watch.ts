import { Injectable } from '@nestjs/common';
import { EventFinder } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { RateLimiter } from '#libs/rate-limits';
import { type App, passkeysStream, quarantinesClones, watchesForClones } from '#libs/streams';
import type { Change, Use } from '../domain/passkeys.js';
import { reportClone } from '../domain/quarantine.js';
import { type OpenPasskeys, PasskeyStore } from '../store/passkey-store.js';

/** A good signature whose counter did not rise. */
export interface StaleSignature {
  app: App;
  credentialId: string;
  source: Use['source'];
  /** The log's last sequence number when its ceremony began. */
  logPosition?: number;
}

/**
 * Tells a cloned passkey from two tabs whose answers arrive out of order. It goes by the order of the
 * log, because the clocks of replicas differ by more than the time between two sign-ins.
 */
@Injectable()
export class CloneWatch {
  constructor(
    private readonly events: EventFinder,
    private readonly keyring: Keyring,
    private readonly limiter: RateLimiter,
    private readonly passkeys: PasskeyStore,
  ) {}

  /** For the token of a sign-in that begins now. Nothing for an app that does not watch. */
  async sealPosition(app: App): Promise<string | undefined> {
    if (!watchesForClones(app)) return undefined;
    // Of one length, which would otherwise show its size.
    const position = String(await this.events.lastSequence()).padStart(16, '0');
    return this.keyring.seal('log position', app.id, Buffer.from(position));
  }

  openPosition(app: App, sealed: string | undefined): number | undefined {
    if (sealed === undefined) return undefined;
    return Number(this.keyring.unseal('log position', app.id, sealed).toString());
  }

  /** Records a clone, unless the user's passkeys have changed since the ceremony began. */
  async judge(opened: OpenPasskeys, stale: StaleSignature, change: Change): Promise<void> {
    const { app, credentialId, source, logPosition } = stale;
    if (logPosition === undefined || !watchesForClones(app)) return;
    const lastChange = await this.events.lastSequenceIn(passkeysStream.name, opened.stream.key);
    if (lastChange > logPosition) return;

    const quarantined = quarantinesClones(app);
    const isDue =
      quarantined ||
      (await this.limiter.admits('recorded_clones_per_credential', app.id, credentialId, 'cloned'));
    if (!isDue) return;
    await this.passkeys.append(opened, reportClone(credentialId, { source, quarantined }, change));
  }
}
