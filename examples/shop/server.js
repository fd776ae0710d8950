import express from 'express';
import { expressGuard, KeyloomServer, refusalFor } from 'keyloom-sdk/server';
import {
  checkChange,
  checkPassword,
  confirmAddress,
  endSession,
  findSession,
  refusal,
  requirePassword,
  saveUser,
  startSession,
  userOf,
} from './accounts.js';
import { canMail, mailConfirmation } from './mail.js';
import { answerRetry, charge, priceOrder } from './orders.js';

const { KEYLOOM_URL: url = 'http://localhost:3000', KEYLOOM_KEY: key } = process.env;
if (!key) throw new Error('Set KEYLOOM_KEY to a management key with the role backend.');
const keyloom = new KeyloomServer({ url, appId: 'shop', key });

const { PORT = 5173 } = process.env;
const home = `http://localhost:${PORT}/`;
const app = express().use(express.json(), express.static('public'));

app.use('/keyloom', express.static('node_modules/keyloom-sdk/web'));
app.get('/keyloom.json', (req, res) => res.json({ url, appId: 'shop' }));

/** Only right after a check of the password, because Keyloom takes it for a fresh login. */
function handOver({ id, email, isConfirmed }) {
  return keyloom.handOver(
    { externalId: id, email, emailVerified: isConfirmed, profile: { email } },
    { updateProfile: true },
  );
}

async function logIn(res, user) {
  const { token, userId, sessionId } = await handOver(user);
  startSession(res, user.id, { keyloomUserId: userId, sessionId, status: 'pending' });
  if (!user.isConfirmed) mailConfirmation(user.email, `${home}#confirm=${user.confirmation}`);
  return { token };
}

async function requireLogin(req, res, next) {
  req.session = findSession(req);
  const status = await keyloom.sessionStatus(req.session?.sessionId, req.session?.status);
  if (status === 'ended') endSession(req);
  if (status !== 'active') throw refusal(401, 'Log in first.');
  req.session.status = status;
  req.user = userOf(req.session);
  next();
}

const requireApproval = expressGuard(keyloom, {
  stepUp: 'payment:write',
  metadata: (req) => req.order, // What the server is about to charge.
  externalId: (req) => req.user.id, // Whose passkey must approve it.
});

const approveAddress = expressGuard(keyloom, {
  stepUp: 'address:write',
  metadata: (req) => ({ email: req.changed.email }),
  externalId: (req) => req.user.id,
});

/** Notices and a recovery's code go to the address, so a password alone must not move it. */
async function allowChange(req, res, next) {
  req.changed = await checkChange(req.user, req.body);
  if (req.changed.email === req.user.email) return next();
  const userId = req.session.keyloomUserId;
  const { credentials } = await keyloom.management.listUserPasskeys({ userId });
  return credentials.length > 0 ? approveAddress(req, res, next) : next();
}

app.post('/login', async (req, res) => {
  res.json(await logIn(res, await checkPassword(req.body)));
});

app.post('/confirm', async (req, res) => {
  res.json(await logIn(res, await confirmAddress(req.body)));
});

app.post('/login/passkey', expressGuard(keyloom, { passkeyLogin: true }), (req, res) => {
  const { external_id, sub, sid } = req.keyloom;
  startSession(res, external_id, { keyloomUserId: sub, sessionId: sid, status: 'active' });
  res.json({});
});

app.post('/logout', (req, res) => {
  endSession(req);
  res.json({});
});

app.get('/me', requireLogin, ({ user, session }, res) => {
  const payments = user.payments.map(({ item, amount }) => ({ item, amount }));
  const { email, isConfirmed } = user;
  res.json({ email, isConfirmed, canMail, payments, sessionId: session.sessionId });
});

app.post('/account', requireLogin, allowChange, async (req, res) => {
  saveUser(req.changed);
  try {
    // Whoever knew the old password is logged out, and this browser is handed over anew.
    await keyloom.management.revokeUserSessions({ userId: req.session.keyloomUserId });
    res.json(await logIn(res, req.changed));
  } catch (error) {
    saveUser(req.user);
    throw error;
  }
});

app.post('/security', requireLogin, async (req, res) => {
  await requirePassword(req.user, req.body?.password);
  const { token } = await handOver(req.user);
  res.json({ link: `${url}/apps/shop/pages/account#token=${token}` });
});

app.post('/pay', requireLogin, priceOrder, answerRetry, requireApproval, charge);

app.use((error, req, res, next) => {
  if (res.headersSent) return next(error);
  const refused = refusalFor(error);
  if (refused) return res.status(refused.status).set(refused.headers).json(refused.body);
  if (error.expose) return res.status(error.status).json({ message: error.message });
  console.error(error);
  res.status(500).json({ message: 'Something went wrong.' });
});

app.listen(PORT, 'localhost', (error) => {
  if (error) throw error;
  console.log(`The shop is at ${home}`);
  if (!canMail) console.log('SMTP_URL is not set, so no address can be confirmed.');
});
