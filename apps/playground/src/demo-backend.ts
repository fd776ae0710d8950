import { Injectable } from '@nestjs/common';
import { ApiError, type ErrorCode, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { createManagement, hasCode, KeyloomError, type Management, type Schemas } from '#libs/sdk';
import { demoInboxUrlOf, Settings } from '#libs/settings';
import { DEMO_APP_ID, DEMO_CLAIMS, DEMO_STEP_UP, demoPasskeySettings } from './demo-app.js';

// It seeds the app while the services are still warming up.
const TIMEOUT_MS = 120_000;

/** Plays the application's own backend: it holds the management key and uses the SDK. */
@Injectable()
export class DemoBackend {
  constructor(private readonly settings: Settings) {}

  async seed(): Promise<void> {
    const { api, settings } = this;
    const email = { hook_url: demoInboxUrlOf(settings.env) };
    await api
      .createApp({ body: { id: DEMO_APP_ID, name: 'Playground' } })
      .catch(unless('conflict'));
    await api.setProtectionSettings({ body: { level: 'strict' } });
    await api.setDeliverySettings({ body: { email } });
    await api.setPasskeySettings({ body: demoPasskeySettings(settings.publicUrl) });
    await api.setStepUpSettings({ body: DEMO_STEP_UP });
    await api.setClaimsSettings({ body: DEMO_CLAIMS });
    await api.setPagesSettings({ body: { return_urls: [`${settings.publicUrl}/`] } });
    await api.setNoticesSettings({ body: {} });
  }

  /** Stands in for an existing login, without the password. */
  async signIn(email: string): Promise<Schemas['HandoverAnswer']> {
    await this.api
      .createUser({ body: { identifiers: [{ type: 'email_address', value: email }] } })
      .catch(unless('identifier_already_exists'))
      .catch(passOn);
    return this.loginToken(email, { granted_scopes: [PASSKEY_WRITE_SCOPE] }).catch(passOn);
  }

  /** Stands in for a support desk, without its check of who is calling. */
  recover(email: string): Promise<Schemas['HandoverAnswer']> {
    return this.loginToken(email, { recovery: true }).catch(passOn);
  }

  private async loginToken(
    email: string,
    body: Schemas['Handover'],
  ): Promise<Schemas['HandoverAnswer']> {
    const [user] = (await this.api.listUsers({ query: { identifier_value: email } })).users;
    if (!user) throw new ApiError('not_found', 'No user has this email address.');
    return this.api.createLoginToken({ userId: user.id, body });
  }

  private get api(): Management {
    const { env, managementApiKeys } = this.settings;
    const key = managementApiKeys[0] ?? '';
    return createManagement({
      url: env.PLAYGROUND_API_URL ?? '',
      appId: DEMO_APP_ID,
      key,
      timeoutMs: TIMEOUT_MS,
    });
  }
}

function unless(code: ErrorCode): (error: unknown) => void {
  return (error) => {
    if (!hasCode(error, code)) throw error;
  };
}

/** Gives the page the API's refusal. */
function passOn(error: unknown): never {
  if (!(error instanceof KeyloomError)) throw error;
  throw new ApiError(error.status ? (error.code as ErrorCode) : 'unavailable', error.message);
}
