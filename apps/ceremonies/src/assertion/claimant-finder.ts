import { Injectable } from '@nestjs/common';
import type { AuthenticationResponseJSON } from '@simplewebauthn/server';
import { isId } from '#libs/contracts';
import { Database } from '#libs/database';
import { registeredIds, type StreamKey } from '#libs/event-store';
import { AssertionRefused } from '../domain/refusals.js';
import { PasskeyStore } from '../store/passkey-store.js';
import { BadResponse, readAssertion } from '../webauthn/read-response.js';

export interface Attribution {
  refusal: AssertionRefused;
  owner: { user_id: string; credential_id: string };
}

/** Whose passkey a refused assertion names. Only the record of a failure relies on it. */
@Injectable()
export class ClaimantFinder {
  constructor(
    private readonly database: Database,
    private readonly passkeys: PasskeyStore,
  ) {}

  /**
   * For a sign-in that was refused before its user was known. It finds nobody behind a forged token,
   * or an id that was never registered, which is a stranger's own text and stays out of the log.
   */
  async attribute(
    appId: string,
    error: unknown,
    assertion: unknown,
  ): Promise<Attribution | undefined> {
    if (!(error instanceof AssertionRefused)) return undefined;
    const isExpired = error.detail === 'token_expired';
    if (!isExpired && error.detail !== 'unknown_credential') return undefined;
    const response = readIfWellFormed(assertion);
    if (!response) return undefined;

    const user_id =
      (isExpired ? await this.passkeys.ownerOf(appId, response.id) : undefined) ??
      (await this.formerOwner(appId, response));
    if (!user_id) return undefined;
    const refusal = isExpired
      ? error
      : new AssertionRefused(error.reason, 'removed_credential', 'the passkey has been removed');
    return { refusal, owner: { user_id, credential_id: response.id } };
  }

  async hasHad(user: StreamKey, credentialId: string): Promise<boolean> {
    return (await registeredIds(this.database, user)).includes(credentialId);
  }

  private async formerOwner(
    appId: string,
    { id, response }: AuthenticationResponseJSON,
  ): Promise<string | undefined> {
    const [row] = await this.database.query<{ user_id: string }>(
      'SELECT user_id FROM ceremonies.former_owners WHERE app_id = $1 AND credential_id = $2',
      [appId, id],
    );
    if (row) return row.user_id;
    // Release 0.1.0 kept no such row. Its passkeys name their user in their handle.
    const named = Buffer.from(response.userHandle ?? '', 'base64url').toString();
    return isId('usr', named) && (await this.hasHad({ appId, id: named }, id)) ? named : undefined;
  }
}

function readIfWellFormed(assertion: unknown): AuthenticationResponseJSON | undefined {
  try {
    return readAssertion(assertion);
  } catch (error) {
    if (error instanceof BadResponse) return undefined;
    throw error;
  }
}
