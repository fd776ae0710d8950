import { OutboundError } from '#libs/outbound';

/** The channel works, but not for this recipient. Any other failure is the operator's to fix. */
export class RecipientRejected extends OutboundError {}

/** The mail server may take this recipient later, for example once a full mailbox has room. */
export class RecipientDeferred extends RecipientRejected {}

/** Twilio will not text this number, however often it is asked. */
export class UnreachableNumber extends RecipientRejected {}
