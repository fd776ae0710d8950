import { writeFile } from 'node:fs/promises';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';

const TEMPLATE = `# The settings of one Keyloom app. \`keyloom apply\` makes the app match this file: a section or a
# webhook that is not here is removed. Write secrets as \${VARIABLES}, which come from the environment.

app:
  # The id is part of the app's URLs. It is a DNS label.
  id: my-app
  name: My app

protection:
  # Under strict, a password or a stolen token cannot replace a user's passkeys.
  level: strict
  # Nor can they while rp_id is wrong. Switch this off while you move users to a new domain.
  guard_stranded_passkeys: true

passkey:
  # The domain that passkeys belong to. Choose it with care: changing it strands them all.
  rp_id: localhost
  rp_name: My app
  # Your pages: HTTPS or http://localhost[:port], on rp_id or below it.
  allowed_origins:
    - http://localhost:5173
  login_enabled: true

stepup:
  allowed_scopes:
    # A payment needs a passkey, and each approval works once.
    - scope: payment:write
      mode: direct
      direct:
        identifier_types: [passkey]
        status: review
        grant_mode: single-use
        granted_for: 300
        steps:
          - { order: 1, key: verify_passkey, expiration_duration: 120 }

claims:
  mapping:
    has_passkey: { $input: has_passkey, $type: bool }
    external_id: { $input: external_id, $type: string }
    # From the profile. It labels a new passkey, and names the account in an approval.
    email: { $custom_claim: email }

# Keyloom serves an account page, and the pages behind a recovery link and a "not me" link.
pages:
  # The only addresses that they lead back to.
  return_urls: [http://localhost:5173/]
  # Where they are served. Set it if Keyloom's PUBLIC_URL is not on rp_id or below it.
  # url: https://id.example.com
  # accent: '#0b5cad'
  # support_url: https://example.com/help

# Users are told when their passkeys or addresses change. This needs delivery, below.
notices: {}

# Lets a user who has lost every passkey add one after a wait, without your support desk. So can
# whoever has their password and their mailbox, unless the owner cancels it in time.
# recovery:
#   wait_seconds: 259200

# tokens:
#   access_token_ttl: 900

# How notices and one-time codes are sent.
# delivery:
#   email:
#     smtp_url: \${SMTP_URL}
#     from: My app <login@example.com>
#   sms:
#     twilio:
#       account_sid: \${TWILIO_ACCOUNT_SID}
#       auth_token: \${TWILIO_AUTH_TOKEN}
#       from: '+14155550123'

# Sign-in with a code.
# code_logins:
#   - { channel_type: email, allow_signup: false }

# Sign-in with an ID token of the identity provider that you already have.
# migration:
#   issuer: https://login.example.com/realms/customers
#   audience: my-app
#   granted_scopes: [prld:passkey:write]

# Leave the webhooks that others make through the API alone.
# other_webhooks: keep

# webhooks:
#   - url: https://api.example.com/keyloom-events
#     events: [user.passkey.registered, user.passkey.deleted]
`;

/** `keyloom init`. It never replaces a file. */
export async function init(file: string): Promise<void> {
  await writeFile(file, TEMPLATE, { flag: 'wx' }).catch((error: NodeJS.ErrnoException) => {
    throw new StartupError(
      error.code === 'EEXIST' ? `${file} already exists` : `cannot write: ${messageOf(error)}`,
    );
  });
  console.log(`Wrote ${file}. Edit it, then run: keyloom apply ${file}`);
}
