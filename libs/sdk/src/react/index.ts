'use client';

export type { ActionState } from './action.js';
export type { KeyloomElementProps, KeyloomLinkProps } from './jsx.js';
export { KeyloomProvider, type KeyloomProviderProps, useKeyloom } from './provider.js';
export { type PasskeysState, usePasskeys } from './use-passkeys.js';
export { type SessionActions, type SessionState, useSession } from './use-session.js';
export { type StepUpState, useStepUp } from './use-step-up.js';
