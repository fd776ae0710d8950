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
const flowWith =
  (cuttingAcross) =>
  (...steps) =>
    fc
      .tuple(...steps.flatMap((names) => [action(...names.split('|')), cuttingAcross]))
      .map((actions) => actions.filter(Boolean));

const flow = flowWith(fc.option(disturbance, { freq: 2 }));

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

// These flows are long, and would never reach their end if they were disturbed as often.
const longFlow = flowWith(
  fc.oneof(
    { arbitrary: fc.constant(null), weight: 10 },
    disturbance,
    action('useClone', 'releaseAsAdmin', 'dispute', 'cancelRecovery', 'toggleMinimumAge'),
  ),
);
const ADD = ['beginRegistration', 'finishRegistration'];
const ADD_BY_STEP_UP = ['beginWriteStepUp', 'answerStep', 'collect', ...ADD];

/** The same for a `SelfServiceScenario`. It starts with a first passkey. */
export const selfServiceScript = fc
  .tuple(
    longFlow(...ADD),
    fc.array(
      fc.oneof(
        longFlow('loginByPassword|loginByRecovery', 'finalize', ...ADD, 'dispute'),
        longFlow('loginByPasskey', 'finalize', ...ADD_BY_STEP_UP, 'dispute|useClone'),
        longFlow(
          'useClone',
          'loginByPasskey|loginByPassword',
          'finalize',
          'release|releaseAsAdmin',
        ),
        longFlow('importOldPasskey', 'loginByPasskey', 'finalize', 'release|removePasskey', ...ADD),
        longFlow('useClone', 'askForRecovery', 'cancelRecovery|dispute', 'dispute'),
        longFlow('toggleMinimumAge', 'beginStepUp', 'answerStep', 'collect'),
        longFlow(
          ...['loginByPassword', 'finalize', 'askForRecovery', 'waitForRecovery'],
          ...['loginByPassword', 'finalize', 'beginWriteStepUp', 'answerStep', 'collect'],
          ...['removePasskey|revokeAll', ...ADD],
        ),
      ),
      { minLength: 1, maxLength: 8, size: 'max' },
    ),
  )
  .map(([first, later]) => [first, ...later].flat());
