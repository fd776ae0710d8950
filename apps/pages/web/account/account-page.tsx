import type { SessionOwner } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { app, keyloom, returnUrl } from '../app.js';
import { Frame } from '../frame.js';
import { useLanguage, type Words } from '../use-language.js';
import { Door } from './door.js';
import { Title } from './title.js';
import { fragment, useVisitor } from './use-visitor.js';

export function AccountPage(): VNode {
  const { visitor, signIn, signOut } = useVisitor();
  // Someone who signs out is told so in the language that they were reading.
  const usersLocale = useRef<string | undefined>(undefined);
  if (visitor.is === 'known') usersLocale.current = visitor.owner.locale;
  const words = useLanguage(usersLocale.current);
  const { say } = words;
  const back = returnUrl(fragment.get('return_url'));

  return (
    <Frame words={words} back={back} isWide={visitor.is === 'known'}>
      {visitor.is === 'waiting' && (
        <Door
          words={words}
          title={say('page.account')}
          about={say('page.about')}
          action={{ label: say(visitor.failure ? 'retry' : 'page.continue'), run: visitor.proceed }}
          failure={visitor.failure}
        />
      )}
      {visitor.is === 'guest' && (
        <Door
          words={words}
          title={say(visitor.title ?? 'page.account')}
          news={visitor.news && say(visitor.news)}
          about={visitor.title || visitor.news ? undefined : say('page.about')}
          action={app.hasPasskeySignIn ? { label: say('signIn'), run: signIn } : undefined}
          note={say('page.fromApp')}
        />
      )}
      {visitor.is === 'known' && <Account words={words} owner={visitor.owner} signOut={signOut} />}
    </Frame>
  );
}

interface AccountProps {
  words: Words;
  owner: SessionOwner;
  signOut: () => Promise<void>;
}

function Account({ words: { say }, owner, signOut }: AccountProps): VNode {
  const { name } = owner;
  const isLocked = useLockdown(owner);
  return (
    <>
      <div class="summary">
        <div>
          <Title>{say('page.account')}</Title>
          {name && <p class="quiet">{say('page.signedInAs', name)}</p>}
        </div>
        <button type="button" onClick={() => void signOut()}>
          {say('page.signOut')}
        </button>
      </div>
      {isLocked && (
        <div class="card" role="status">
          <strong>{say('page.locked')}</strong>
        </div>
      )}
      <section class="card" aria-labelledby="passkeys">
        <h2 id="passkeys">{say('passkeys')}</h2>
        <p class="quiet">{say('page.passkeysAbout')}</p>
        <keyloom-passkeys username={name} />
      </section>
      {app.hasRecovery && <keyloom-recovery username={name} />}
      <section class="card" aria-labelledby="sessions">
        <h2 id="sessions">{say('sessions.title')}</h2>
        <p class="quiet">{say('page.sessionsAbout')}</p>
        <keyloom-sessions />
      </section>
      <keyloom-step-up />
    </>
  );
}

/** The passkey that approves a change on this page also ends the lockdown. */
function useLockdown({ recovery_required = false }: { recovery_required?: boolean }): boolean {
  const [isLocked, setIsLocked] = useState(recovery_required);
  useEffect(() => {
    if (!isLocked) return undefined;
    const readAgain = async (): Promise<void> =>
      setIsLocked((await keyloom.sessions.owner()).recovery_required === true);
    // The elements report a failure of the same requests.
    return keyloom.on('passkeys', () => void readAgain().catch(() => undefined));
  }, [isLocked]);
  return isLocked;
}
