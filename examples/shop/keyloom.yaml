app:
  id: shop
  name: Coffee shop

protection:
  # A stolen password alone can neither add a passkey beside an existing one nor remove one.
  level: strict
  # That also holds while rp_id is set wrongly.
  guard_stranded_passkeys: true

passkey:
  rp_id: localhost
  rp_name: Coffee shop
  allowed_origins:
    - ${SHOP_URL:-http://localhost:5173}
  login_enabled: true

stepup:
  allowed_scopes:
    # Only a passkey approves a payment, and each approval works once.
    - scope: payment:write
      mode: direct
      direct: &approval
        identifier_types: [passkey]
        status: review
        grant_mode: single-use
        granted_for: 120
        steps:
          - { order: 1, key: verify_passkey, expiration_duration: 120 }
    # The same for a new email address, once the customer has a passkey.
    - { scope: address:write, mode: direct, direct: *approval }

claims:
  mapping:
    # The shop's own id for the user.
    external_id: { $input: external_id, $type: string }
    # The name under which a password manager lists the passkey, and that an approval shows.
    email: { $custom_claim: email }

# Keyloom serves the account page, and the pages behind a recovery link and a "not me" link.
pages:
  accent: '#7a4a21'
  support_url: mailto:help@example.com
  return_urls:
    - ${SHOP_URL:-http://localhost:5173}/

# A confirmed address is told of every change. That needs keyloom-mail.yaml.
notices: {}

# Someone who has lost every passkey can add one three days after they asked.
recovery:
  wait_seconds: ${RECOVERY_WAIT:-259200}
