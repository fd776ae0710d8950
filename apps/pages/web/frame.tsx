import type { ComponentChildren, VNode } from 'preact';
import { app } from './app.js';
import type { Words } from './use-language.js';

interface Props {
  words: Words;
  /** The way back to the application. */
  back?: string;
  isWide?: boolean;
  children: ComponentChildren;
}

/** What surrounds every page: whose it is, the way back, and where to get help. */
export function Frame({ words: { say }, back, isWide, children }: Props): VNode {
  return (
    <div class={isWide ? 'page wide' : 'page'}>
      <header>
        <p class="brand">
          {app.logo && <img src={app.logo} alt="" />}
          <bdi>{app.appName}</bdi>
        </p>
      </header>
      <main>{children}</main>
      <footer>
        {back && <a href={back}>{say('page.back')}</a>}
        {app.supportUrl && <a href={app.supportUrl}>{say('page.help')}</a>}
      </footer>
    </div>
  );
}
