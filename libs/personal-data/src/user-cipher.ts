import { createHmac, createSecretKey, type KeyObject } from 'node:crypto';
import { abbreviate, expand } from '#libs/event-store';
import { type Keyring, type PersonalKind, seal, unseal } from '#libs/keys';
import type { Sealed } from '#libs/streams';

/**
 * Encrypts one user's personal values, so that they can be stored in an event. A value is stored as
 * `<generation>.<kind>.<text>`, and its key takes both the user's key and the key of that kind and
 * generation. So deleting the first erases it, and neither an old root key nor another service opens it.
 * In the form of release 0.2.0 it is only the text, under the user's key itself.
 */
export class UserCipher {
  constructor(
    private readonly userKey: Buffer,
    private readonly keyring: Keyring,
    /** Every service reads an operator's role, so all of an operator's values are of one kind. */
    private readonly isOperator = false,
  ) {}

  seal<Value extends object>(value: Value, kind: PersonalKind = 'account'): Sealed<Value> {
    const { state, writesFor020 } = this.keyring;
    const label = writesFor020 ? [] : [String(state.active), this.isOperator ? 'operator' : kind];
    const plaintext = Buffer.from(abbreviate(JSON.stringify(value)));
    return [...label, seal(this.keyOf(label), 'personal', plaintext)].join('.');
  }

  open<Value extends object>(sealed: Sealed<Value>): Value {
    const label = sealed.split('.');
    const text = label.pop() ?? '';
    return JSON.parse(expand(unseal(this.keyOf(label), 'personal', text).toString())) as Value;
  }

  private keyOf([generation, kind]: string[]): KeyObject {
    if (!kind) return createSecretKey(this.userKey);
    const keyOfKind = this.keyring.keyFor(`personal ${kind as PersonalKind}`, Number(generation));
    return createSecretKey(createHmac('sha256', keyOfKind).update(this.userKey).digest());
  }
}
