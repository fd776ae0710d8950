export * from '../shared/index.js';
export { capabilities, type PasskeyOptions } from './authenticator.js';
export type {
  Capabilities,
  Ceremony,
  CeremonyContext,
  CeremonyOptionsJson,
  CreationOptionsJson,
  CredentialDescriptorJson,
  CredentialJson,
  Hint,
  RequestOptionsJson,
} from './ceremony.js';
export type { AskForCode, CodeRequest } from './codes.js';
export type { Awaitable } from './failures.js';
export { Keyloom } from './keyloom.js';
export type { AuthorizedRequestInit, Change } from './keyloom.js';
export type { OwnAccount, OwnLogin } from './login-link.js';
export type { Dispute, Notices } from './notices.js';
export type { KeyloomOptions } from './options.js';
export type { SignInOptions } from './passkey-login.js';
export type { NewPasskey, Passkey, Passkeys } from './passkeys.js';
export * from './released-management.js';
export type { PrfInput, PrfOutput, WithPrf } from './prf.js';
export type { Recovery, RecoveryState } from './recovery.js';
export type { Access } from './session.js';
export type { ListedSession, SessionOwner, Sessions } from './sessions.js';
export type { UserLabel } from './signals.js';
export type { DpopKey, DpopSigner } from './signer.js';
export type { Approval, CustomStep, StepUpOptions, StepUpPrompts } from './step-up.js';
export type { KeyloomStorage } from './storage.js';
