// The augmentation is in this entry point alone, so that a project without React never meets it.
import type { DetailedHTMLProps, HTMLAttributes } from 'react';
import type {} from '../elements/index.js';

/** The props that all the elements take in JSX. */
export interface KeyloomElementProps extends DetailedHTMLProps<
  HTMLAttributes<HTMLElement>,
  HTMLElement
> {
  /** Called at each failure of the element. */
  'onkeyloom-error'?: (event: HTMLElementEventMap['keyloom-error']) => void;
}

/** The props of the elements that open a link. */
export interface KeyloomLinkProps extends KeyloomElementProps {
  /** The default is the fragment of the page's address. */
  token?: string;
  'support-url'?: string;
  'heading-level'?: number | string;
  /** Called whenever the element shows another state of the link. */
  'onkeyloom-link'?: (event: HTMLElementEventMap['keyloom-link']) => void;
}

declare module 'react' {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- React declares JSX as one.
  namespace JSX {
    interface IntrinsicElements {
      'keyloom-sign-in': KeyloomElementProps & {
        'onkeyloom-sign-in'?: (event: HTMLElementEventMap['keyloom-sign-in']) => void;
      };
      'keyloom-passkeys': KeyloomElementProps & { username?: string };
      'keyloom-step-up': KeyloomElementProps;
      'keyloom-sessions': KeyloomElementProps;
      'keyloom-recovery': KeyloomElementProps & {
        username?: string;
        'heading-level'?: number | string;
      };
      'keyloom-recovery-link': KeyloomLinkProps & { username?: string };
      'keyloom-not-me': KeyloomLinkProps;
    }
  }
}
