import * as fc from 'fast-check';

const index = fc.oneof(
  { arbitrary: fc.constant(0), weight: 2 },
  { arbitrary: fc.nat(11), weight: 1 },
);
const action = (...names) => fc.tuple(fc.constantFrom(...names), index, fc.nat(11));
const disturbance = fc.oneof(
  action('removePasskey', 'removePasskeyAsAdmin', 'revokeAll', 'revokeOthers', 'toggleEmail'),
  action('loginByRecovery', 'finalize', 'finishRegistration', 'answerStep', 'collect'),
  action('removePasskeyAsAdmin', 'loginByRecovery', 'lockDown', 'suspendForAWhile'),
  fc.tuple(fc.constant('reconfigure'), fc.nat(11), fc.nat(11)),
);

/** A flow's steps in order, each perhaps followed by something that cuts across it. */
const flow = (...steps) =>
  fc
    .tuple(
      ...steps.flatMap((names) => [
        action(...names.split('|')),
        fc.option(disturbance, { freq: 2 }),
      ]),
    )
    .map((actions) => actions.filter(Boolean));

/** What users, thieves and the support desk do to one account, as actions of a `Scenario`. */
export const script = fc
  .array(
    fc.oneof(
      flow('loginByPassword|loginByRecovery|loginByCode', 'finalize'),
      flow('loginByPasskey', 'finalize'),
      flow(
        'loginByPassword|loginByPassword|loginByRecovery',
        'finalize',
        'beginRegistration',
        'finishRegistration',
      ),
      flow('beginRegistration', 'finishRegistration|finishRegistrationSlowly'),
      flow(
        'loginByPassword|loginByRecovery',
        'finalize',
        'removePasskey|revokeAll|beginRegistration',
      ),
      flow('beginStepUp', 'answerStep', 'collect'),
    ),
    { minLength: 1, maxLength: 24, size: 'max' },
  )
  .map((flows) => flows.flat());
