import { Injectable } from '@nestjs/common';
import { ApiError, type ErrorCode, type JsonObject, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { APPS_BASE } from '#libs/http';
import { demoInboxUrlOf, Settings } from '#libs/process';
import { DEMO_APP_ID, demoSettings } from './demo-app.js';

/** Plays the application's own backend: it holds the management key and uses the public API. */
@Injectable()
export class DemoBackend {
  constructor(private readonly settings: Settings) {}

  async seed(): Promise<void> {
    await this.call('POST', '', { id: DEMO_APP_ID, name: 'Playground' }).catch(unless('conflict'));
    const sections = demoSettings(this.settings.publicUrl, demoInboxUrlOf(this.settings.env));
    for (const [section, body] of Object.entries(sections)) {
      await this.call('PUT', `/${DEMO_APP_ID}/config/${section}`, body);
    }
  }

  /** Stands in for an existing login, without the password. */
  async signIn(email: string): Promise<JsonObject> {
    const users = `/${DEMO_APP_ID}/users`;
    const identifiers = [{ type: 'email_address', value: email }];
    await this.call('POST', users, { identifiers }).catch(unless('identifier_already_exists'));
    const found = await this.call('GET', `${users}?identifier_value=${encodeURIComponent(email)}`);
    const [user] = found.users as { id: string }[];
    return this.call('POST', `${users}/${user?.id}/login_tokens`, {
      granted_scopes: [PASSKEY_WRITE_SCOPE],
    });
  }

  private async call(method: string, path: string, body?: object): Promise<JsonObject> {
    const { env, managementApiKeys } = this.settings;
    const response = await fetch(`${env.PLAYGROUND_API_URL}${APPS_BASE}${path}`, {
      method,
      headers: {
        authorization: `Bearer ${managementApiKeys[0]}`,
        'content-type': 'application/json',
      },
      body: JSON.stringify(body),
    });
    const answer = (await response.json()) as JsonObject;
    if (!response.ok) throw new ApiError(answer.code as ErrorCode, String(answer.message));
    return answer;
  }
}

function unless(code: ErrorCode): (error: unknown) => void {
  return (error) => {
    if (!(error instanceof ApiError && error.code === code)) throw error;
  };
}
