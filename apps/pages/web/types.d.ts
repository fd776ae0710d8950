import type { LinkState } from 'keyloom-sdk/elements';

interface ElementProps {
  key?: string;
  username?: string;
  'support-url'?: string;
  'heading-level'?: number;
  'onkeyloom-link'?: (event: CustomEvent<LinkState>) => void;
}

type Tag = 'step-up' | 'passkeys' | 'sessions' | 'recovery' | 'recovery-link' | 'not-me';

declare module 'preact' {
  namespace JSX {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- It adds to Preact's.
    interface IntrinsicElements extends Record<`keyloom-${Tag}`, ElementProps> {}
  }
}
