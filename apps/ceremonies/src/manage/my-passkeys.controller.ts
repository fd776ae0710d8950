import { Controller, Delete, Get, Param, Patch, Post } from '@nestjs/common';
import { z } from 'zod';
import { type Caller, findSpentGrants } from '#libs/access';
import { LIMITS, unixNow } from '#libs/contracts';
import { requireRemovalGrant, requireRightToRemove, requireWriteGrants } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { CurrentCaller, FRONTEND_BASE, named, Operation, ValidBody } from '#libs/http';
import { Vault } from '#libs/personal-data';
import { isStrict, livePasskeys, requirePasskeySettings } from '#libs/streams';
import { Text, toBase64Url } from '#libs/validation';
import { remove, rename } from '../domain/passkeys.js';
import { release, requireApprovalByPasskey } from '../domain/quarantine.js';
import { handleOf, isOwnHandleExclusive, ownHandleOf } from '../domain/user-handle.js';
import { CredentialList, presentPasskey } from '../store/credential.dto.js';
import { PasskeyStore } from '../store/passkey-store.js';

class RenamePasskeyDto {
  @Text(LIMITS.nicknameCharacters, 0)
  nickname!: string;
}

const PasskeySignals = named('PasskeySignals', {
  all_accepted_credentials: z
    .array(
      z.object({
        rpId: z.string(),
        userId: z.string(),
        allAcceptedCredentialIds: z.array(z.string()),
      }),
    )
    .describe('For `signalAllAcceptedCredentials`.'),
  user_handles: z
    .array(z.object({ rpId: z.string(), userId: z.string() }))
    .describe('For `signalCurrentUserDetails` alone.'),
});
type PasskeySignals = z.infer<typeof PasskeySignals>;

@Controller(`${FRONTEND_BASE}/me/passkeys`)
export class MyPasskeysController {
  constructor(
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly vault: Vault,
  ) {}

  @Get()
  @Operation({
    id: 'listMyPasskeys',
    summary: 'List my passkeys',
    answer: CredentialList,
    sender: 'session',
  })
  async list(@CurrentCaller() { app, user, passkeys }: Caller): Promise<CredentialList> {
    const cipher = await this.vault.require(app.id, user.id);
    return {
      credentials: livePasskeys(passkeys, user).map((each) => presentPasskey(each, cipher)),
    };
  }

  /**
   * A list of accepted credentials makes the device delete every other passkey under that handle. So
   * there is none for a handle that another system gives out too, such as an imported passkey's.
   */
  @Get('signals')
  @Operation({
    id: 'getPasskeySignals',
    summary: 'Get the arguments for the Signal API',
    answer: PasskeySignals,
    errors: ['passkey_not_configured'],
    sender: 'session',
  })
  async signals(@CurrentCaller() { app, user, passkeys }: Caller): Promise<PasskeySignals> {
    const { rp_id: rpId } = requirePasskeySettings(app);
    const cipher = await this.vault.require(app.id, user.id);
    const live = livePasskeys(passkeys, user);
    const ownHandle = ownHandleOf(user.id).toString('base64url');
    const handles = new Set([
      ownHandle,
      ...live.flatMap(({ key }) => handleOf(key, user.id, cipher) ?? []),
    ]);
    // Every id, whatever its handle: leaving a live one out would hide it from its user.
    const accepted = {
      rpId,
      userId: ownHandle,
      allAcceptedCredentialIds: live.map(({ id }) => id),
    };
    return {
      all_accepted_credentials: isOwnHandleExclusive(user) ? [accepted] : [],
      user_handles: [...handles].map((userId) => ({ rpId, userId })),
    };
  }

  @Patch(':credentialId')
  @Operation({ id: 'renameMyPasskey', summary: 'Rename a passkey', sender: 'session' })
  async rename(
    @CurrentCaller() caller: Caller,
    @Param('credentialId') credentialId: string,
    @ValidBody(RenamePasskeyDto) { nickname }: RenamePasskeyDto,
  ): Promise<void> {
    const personal = (await this.vault.require(caller.app.id, caller.user.id)).seal(
      { nickname },
      'nickname',
    );
    const id = toBase64Url(credentialId) ?? '';
    await this.passkeys.changeFor(caller, ({ passkeys }) => rename(passkeys, id, personal));
  }

  /** It needs the scope because it can downgrade step-up to the fallback factor. */
  @Delete(':credentialId')
  @Operation({
    id: 'deleteMyPasskey',
    summary: 'Remove a passkey; needs prld:passkey:write',
    errors: ['insufficient_scope'],
    sender: 'session',
  })
  async remove(
    @CurrentCaller() caller: Caller,
    @Param('credentialId') credentialId: string,
  ): Promise<void> {
    const { app, user, session, token } = caller;
    const spent = await findSpentGrants(this.store, app.id, token.keyloom?.passkey_grants ?? []);
    const ids = [toBase64Url(credentialId) ?? ''];
    const change = { userId: user.id, sessionId: session.id, now: unixNow() };
    await this.passkeys.changeFor(caller, (live) => {
      const removed = live.passkeys.passkeys.filter(({ id }) => ids.includes(id));
      requireRemovalGrant(token, live, spent, change.now);
      requireRightToRemove(removed, token, live, spent, change.now);
      return remove(live.passkeys, ids, 'user', change, { voidsProofs: isStrict(app) });
    });
  }

  @Post(':credentialId/release')
  @Operation({
    id: 'releaseMyPasskey',
    summary: 'Release a passkey from quarantine; needs prld:passkey:write from another passkey',
    errors: ['insufficient_scope'],
    sender: 'session',
  })
  async release(
    @CurrentCaller() caller: Caller,
    @Param('credentialId') credentialId: string,
  ): Promise<void> {
    const { app, user, session, token } = caller;
    const spent = await findSpentGrants(this.store, app.id, token.keyloom?.passkey_grants ?? []);
    const change = { userId: user.id, sessionId: session.id, now: unixNow() };
    await this.passkeys.changeFor(caller, (live) => {
      requireApprovalByPasskey(requireWriteGrants(token, live, spent, change.now), live);
      return release(live.passkeys, toBase64Url(credentialId) ?? '', change);
    });
  }
}
