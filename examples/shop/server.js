import express from 'express';
import { expressGuard, KeyloomServer, refusalFor } from 'keyloom-sdk/server';
import {
  checkChange,
  checkPassword,
  endSession,
  findSession,
  refusal,
  saveUser,
  startSession,
  userOf,
} from './accounts.js';
import { answerRetry, charge, priceOrder } from './orders.js';

const { KEYLOOM_URL: url = 'http://localhost:3000', KEYLOOM_KEY: key } = process.env;
if (!key) throw new Error('Set KEYLOOM_KEY to a management key with the role backend.');
const keyloom = new KeyloomServer({ url, appId: 'shop', key });

const app = express().use(express.json(), express.static('public', { extensions: ['html'] }));

app.use('/keyloom', express.static('node_modules/keyloom-sdk/web'));
app.get('/keyloom.json', (req, res) => res.json({ url, appId: 'shop' }));

async function logIn(res, { id, email }) {
  const { token, userId, sessionId } = await keyloom.handOver(
    { externalId: id, email, emailVerified: false, profile: { email } },
    { updateProfile: true },
  );
  startSession(res, id, { keyloomUserId: userId, sessionId, status: 'pending' });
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

app.post('/login', async (req, res) => {
  res.json(await logIn(res, await checkPassword(req.body)));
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
  res.json({ email: user.email, payments, sessionId: session.sessionId });
});

app.post('/account', requireLogin, async (req, res) => {
  const changed = await checkChange(req.user, req.body);
  saveUser(changed);
  try {
    // Whoever knew the old password is logged out, and this browser is handed over anew.
    await keyloom.management.revokeUserSessions({ userId: req.session.keyloomUserId });
    res.json(await logIn(res, changed));
  } catch (error) {
    saveUser(req.user);
    throw error;
  }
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

const { PORT = 5173 } = process.env;
app.listen(PORT, 'localhost', (error) => {
  if (error) throw error;
  console.log(`The shop is at http://localhost:${PORT}`);
});
