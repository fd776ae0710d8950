import type { Access, Keyloom, Schemas } from 'keyloom-sdk/browser';
import { askBackend } from './demo-backend.js';
import { askToRemoveLast } from './dialogs.js';
import { explain } from './explain.js';
import { nameOf, type PasskeyRow } from './passkey-row.js';
import type { Result } from './results.js';

export interface Outcome extends Result {
  /** A token to show in place of the session's, such as a single-use one. */
  access?: Access;
}

/** What the buttons ask of Keyloom, and what each says afterwards. */
export class Actions {
  constructor(private readonly keyloom: Keyloom) {}

  async signInByEmail(email: string): Promise<Outcome> {
    await this.signInThrough('sign-in', email);
    return { text: 'Signed in by email.' };
  }

  async signInWithPasskey(): Promise<Outcome> {
    await this.keyloom.signIn();
    return { text: 'Signed in with a passkey.' };
  }

  async recover(email: string): Promise<Outcome> {
    await this.signInThrough('recover', email);
    return { text: 'Recovered. Remove the lost passkeys, then add a new one.' };
  }

  async addPasskey(nickname: string): Promise<Outcome> {
    await this.keyloom.passkeys.add({ nickname });
    return { text: 'Passkey added.' };
  }

  async renamePasskey(row: PasskeyRow, nickname: string): Promise<Outcome> {
    await this.keyloom.passkeys.rename(row.id, nickname);
    row.closeEditor();
    return { text: 'Passkey renamed.' };
  }

  async removePasskey(id: string): Promise<Outcome> {
    // The list on the page may be out of date, since another tab or device can change it.
    const passkeys = await this.keyloom.passkeys.list();
    const passkey = passkeys.find(({ credential_id }) => credential_id === id);
    if (!passkey) return { text: 'That passkey was already removed.' };
    if (passkeys.length === 1 && !(await askToRemoveLast(nameOf(passkey)))) {
      return { text: 'Nothing was removed.' };
    }
    await this.keyloom.passkeys.remove(id);
    return { text: 'Passkey removed.' };
  }

  async approveTransfer(amount: string): Promise<Outcome> {
    const access = await this.keyloom.stepUp('transfer:write', { amount, currency: 'EUR' });
    return { text: 'Transfer approved.', access };
  }

  async refresh(): Promise<Outcome> {
    await this.keyloom.refresh();
    return { text: 'Token refreshed.' };
  }

  async signOut(): Promise<Outcome> {
    try {
      await this.keyloom.signOut();
      return { text: 'Signed out.' };
    } catch (error) {
      // The SDK forgets the session even if Keyloom cannot be told.
      if (await this.keyloom.session()) throw error;
      const text = `Signed out in this browser, but Keyloom did not confirm it. ${explain(error)}`;
      return { text, isError: true };
    }
  }

  private async signInThrough(path: string, email: string): Promise<void> {
    const { challenge_token } = await askBackend<Schemas['HandoverAnswer']>(path, { email });
    await this.keyloom.signInWithToken(challenge_token);
  }
}
