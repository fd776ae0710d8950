import type { LinkState } from 'keyloom-sdk/elements';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { app, returnUrl } from './app.js';
import { Frame } from './frame.js';
import { useLanguage } from './use-language.js';

/** `recover` and `not-me`. Each is one element, which reads the link's token itself. */
export function LinkPage({ tag: Tag }: { tag: 'keyloom-recovery-link' | 'keyloom-not-me' }): VNode {
  const [link, setLink] = useState<LinkState>();
  const words = useLanguage(link?.locale);
  const hasNewPasskey = app.page === 'recover' && link?.status === 'done';
  return (
    <Frame words={words} back={returnUrl()}>
      <div class="card">
        <Tag
          heading-level={1}
          support-url={app.supportUrl}
          onkeyloom-link={({ detail }) => setLink(detail)}
        />
        {hasNewPasskey && app.hasPasskeySignIn && (
          <p class="onward">
            <a href={`${app.url}/apps/${app.appId}/pages/account`}>{words.say('passkeys')}</a>
          </p>
        )}
      </div>
    </Frame>
  );
}
