import { describe, expect, test } from '@jest/globals';
import { claimsOf, ok } from '#test/http';
import {
  email,
  entry,
  FALLBACK_ENTRIES,
  phone,
  step,
  TestApp,
  TRANSFER,
  WRITE,
} from '#test/test-app';
import { eventually } from '#test/waiting';

const PHONE = phone('+14155550123');

async function setUp(login = {}) {
  const byCode = { identifier_types: ['phone_number'], steps: [step('verify_sms')] };
  const managed = { scope: 'prld:email:register', mode: 'managed' };
  const app = await TestApp.create({
    entries: [...FALLBACK_ENTRIES, entry(WRITE, byCode), managed],
  });
  await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email', ...login }));
  const inbox = await app.openInbox();

  /** Asks for a code from a browser with these languages, and returns the hook's body. */
  async function ask(body, languages) {
    const receive = async (path, sent, headers) => {
      const before = inbox.requests.length;
      const answer = await app.front('POST', path, sent, headers);
      await ok(answer);
      await eventually(() => expect(inbox.requests).toHaveLength(before + 1));
      return { message: inbox.last(), ticket: answer.headers['x-verification-token'] };
    };
    const first = await receive('otp', body, languages && { 'accept-language': languages });
    const again = { 'x-verification-token': first.ticket, 'accept-language': 'ja' };
    return { ...first, resend: async () => (await receive('otp/retry', undefined, again)).message };
  }

  async function userWith(identifier, locale) {
    const id = await app.createUser({ identifiers: [identifier], external_id: 'ada' });
    if (locale) await ok(app.manage('POST', 'hand_overs', { external_id: 'ada', locale }));
    return id;
  }
  return { app, ask, userWith };
}

describe("a code's message", () => {
  test('shows all the metadata of a step-up, also when it is sent again', async () => {
    const { app, ask, userWith } = await setUp();
    const user_id = await userWith(PHONE);
    const session = await app.signIn(user_id, []);
    const filler = [...'abcdefghijklmn'].map((key) => [key, '語'.repeat(100)]);
    const metadata = { ...Object.fromEntries(filler), payee: 'evil.example', amount: '12.50' };
    const { challenge_token } = await ok(session.requestStepUp(TRANSFER, metadata));
    const { message, resend } = await ask({ challenge_token }, 'de-AT, en;q=0.8');

    for (const each of [message, await resend()]) {
      expect(each).toMatchObject({
        user_id,
        purpose: 'step_up',
        scope: TRANSFER,
        metadata,
        locale: 'de',
      });
      expect(each.text).toMatch(new RegExp(`^${each.code} ist Ihr Code für Test\\.`));
      expect(each.text).toContain('\nBetrag: "12.50"\nEmpfänger: "evil. example"\n');
    }
  });

  test.each([
    [WRITE, undefined, 'step_up', 'It lets someone add or change a passkey.'],
    [
      'prld:email:register',
      { identifier: 'new@example.com' },
      'add_address',
      'It adds this address',
    ],
  ])('says what a step-up to %s allows', async (scope, metadata, purpose, words) => {
    const { app, ask, userWith } = await setUp();
    const session = await app.signIn(await userWith(PHONE), []);
    const { challenge_token } = await ok(session.requestStepUp(scope, metadata));
    const { message, resend } = await ask({ challenge_token });
    for (const each of [message, await resend()]) {
      expect(each).toMatchObject({ purpose, scope, text: expect.stringContaining(words) });
    }
  });

  test("for a step-up is in the user's language, whatever the browser's", async () => {
    const { app, ask, userWith } = await setUp();
    const session = await app.signIn(await userWith(PHONE, 'es-MX'), []);
    const { challenge_token } = await ok(session.requestStepUp());
    expect((await ask({ challenge_token }, 'de')).message.locale).toBe('es');
  });

  test.each([true, false])(
    "for a login is in the user's language, which the answer does not show (allow_signup %s)",
    async (allow_signup) => {
      const { ask, userWith } = await setUp({ allow_signup });
      const identifier = email();
      const user_id = await userWith(identifier, 'fr');
      const { message, ticket, resend } = await ask({ identifier }, 'de');
      for (const each of [message, await resend()]) {
        expect(each).toMatchObject({ user_id, purpose: 'login', scope: null, locale: 'fr' });
        expect(each.text).toMatch(new RegExp(`^Votre code est ${each.code}\n`));
      }
      expect(claimsOf(ticket).locale).toBe('de');
    },
  );

  test("for a sign-up is in the browser's language, and else in the app's", async () => {
    const { app, ask } = await setUp();
    await app.configure('pages', { url: 'https://id.example.com', default_locale: 'pt-BR' });
    const bodies = [];
    for (const languages of ['sv, es;q=0.5', 'sv', ';;q=,*']) {
      bodies.push((await ask({ identifier: email() }, languages)).message);
    }
    expect(bodies).toMatchObject(['es', 'pt', 'pt'].map((locale) => ({ locale, user_id: null })));
  });
});

describe('config/texts', () => {
  test('replaces a text and adds a language, until it is deleted', async () => {
    const { app, ask } = await setUp();
    const texts = {
      messages: { ar: { 'code.mail': 'رمزك هو {code}' } },
      pages: { ar: { any: 'نص' } },
    };
    await app.configure('texts', texts);
    expect((await ok(app.manage('GET', 'config/texts'))).config).toEqual(texts);
    const { message } = await ask({ identifier: email() }, 'ar-EG');
    expect(message.locale).toBe('ar');
    expect(message.text).toContain(`رمزك هو ${message.code}\n\nDo not share it.`);

    await ok(app.manage('DELETE', 'config/texts'));
    expect((await ask({ identifier: email() }, 'ar-EG')).message.locale).toBe('en');
  });

  test('names what is wrong, and stores nothing', async () => {
    const app = await TestApp.bare();
    const inGerman = (texts) => ({ messages: { de: texts } });
    for (const [body, problem] of [
      [{ messages: { 'not a tag': {} } }, /messages\.not a tag must be a language tag/],
      [{ pages: { pt_br: {} } }, /pages\.pt_br must be spelled pt-BR/],
      [{ pages: { de: 'Hallo' } }, /pages\.de must be an object/],
      [{ pages: [] }, /pages must be an object/],
      [{ pages: { de: { add: 7 } } }, /pages\.de\.add must be a string/],
      [{ pages: { de: { add: 'x'.repeat(501) } } }, /1 to 500 characters/],
      [{ pages: { de: { ['k'.repeat(101)]: 'x' } } }, /key of 1 to 100/],
      [inGerman({ 'code.warning': ' ' }), /1 to 500 characters/],
      [inGerman({ 'code.subject': 'Code\r\nBcc: a@example.com' }), /one line/],
      [inGerman({ 'code.subjekt': 'Code' }), /code\.subjekt is not the key of a message/],
      [inGerman({ toString: 'Code' }), /toString is not the key of a message/],
      [inGerman({ 'code.subject': '{code}' }), /unknown placeholder; it can use \{app\}$/],
      [inGerman({ 'code.sms': 'Ihr Code' }), /code\.sms must contain \{code\}/],
      [inGerman({ 'code.mail': 'Ihr Code' }), /code\.mail must contain \{code\}/],
    ]) {
      expect(await app.manage('PUT', 'config/texts', body)).toBeRefused(
        400,
        'invalid_request',
        problem,
      );
    }
    expect((await ok(app.manage('GET', 'config/texts'))).config).toBeNull();
  });
});
