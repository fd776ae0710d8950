import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { app, returnUrl } from './app.js';
import { Frame } from './frame.js';
import { useLanguage } from './use-language.js';

/** `recover` and `not-me`. Each is one element, which reads the link's token itself. */
export function LinkPage({ tag: Tag }: { tag: 'keyloom-recovery-link' | 'keyloom-not-me' }): VNode {
  const [usersLocale, setUsersLocale] = useState<string>();
  return (
    <Frame words={useLanguage(usersLocale)} back={returnUrl()}>
      <div class="card">
        <Tag
          heading-level={1}
          support-url={app.supportUrl}
          onkeyloom-link={({ detail }) => setUsersLocale(detail.locale)}
        />
      </div>
    </Frame>
  );
}
