/** Ways for a WebAuthn response to be wrong in any ceremony. */
export const BAD_TWISTS = [
  ['another origin', { clientData: { origin: 'https://evil.example' } }],
  ['an unlisted subdomain', { clientData: { origin: 'https://other.example.com' } }],
  ['a look-alike origin', { clientData: { origin: 'https://example.com.evil.example' } }],
  ['the origin over HTTP', { clientData: { origin: 'http://example.com' } }],
  ['another RP id', { rpId: 'evil.example' }],
  ['another challenge', { clientData: { challenge: 'A'.repeat(43) } }],
  ['another ceremony type', { clientData: { type: 'payment.get' } }],
  ['a wrong signature', { wrongKey: true, format: 'packed' }],
  ['a cross-origin frame', { clientData: { crossOrigin: true } }],
  [
    'a frame on another site',
    { clientData: { crossOrigin: true, topOrigin: 'https://evil.example' } },
  ],
  ['no user verification', { uv: false }],
  ['no user presence', { up: false }],
  ['a backup of a key that cannot be backed up', { be: false, bs: true }],
];
