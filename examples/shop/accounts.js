// The shop's own password login. Everything is in memory.
import { randomBytes, randomUUID, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

const COOKIE = { httpOnly: true, sameSite: 'strict' };
const [users, sessions] = [new Map(), new Map()];

const hashOf = (password, salt) => promisify(scrypt)(password, salt, 32);
const cookieOf = (req) => /(?:^|; )shop=([\w-]+)/.exec(req.headers.cookie ?? '')?.[1];
const findUser = (email) => [...users.values()].find((user) => user.email === email);
const unconfirmed = (email) => ({ email, isConfirmed: false, confirmation: randomUUID() });

export function refusal(status, message) {
  return Object.assign(new Error(message), { status, expose: true });
}

function readCredentials({ email, password } = {}) {
  const isEmail = typeof email === 'string' && /^[^\s@]+@[^\s@]+\.[^\s@]+$/.test(email.trim());
  if (!isEmail || !password || typeof password !== 'string') {
    throw refusal(400, 'Give an email address and a password.');
  }
  return { email: email.trim().toLowerCase(), password };
}

export async function requirePassword(user, password) {
  const hash = await hashOf(typeof password === 'string' ? password : '', user.salt);
  if (!timingSafeEqual(hash, user.hash)) throw refusal(401, 'The password is wrong.');
}

/** Returns the user. A new address signs up. */
export async function checkPassword(fields) {
  const { email, password } = readCredentials(fields);
  if (!findUser(email)) {
    const [id, salt] = [randomUUID(), randomBytes(16)];
    const hash = await hashOf(password, salt);
    if (!findUser(email)) users.set(id, { id, salt, hash, payments: [], ...unconfirmed(email) });
  }
  const user = findUser(email);
  await requirePassword(user, password);
  return user;
}

/** Checks a change of address or password, and returns the user as they would be after it. */
export async function checkChange(user, { email, password, newPassword } = {}) {
  await requirePassword(user, password);
  const wanted = readCredentials({ email, password: newPassword || password });
  if ((findUser(wanted.email) ?? user).id !== user.id) {
    throw refusal(409, 'Another account has this address.');
  }
  const hash = await hashOf(wanted.password, user.salt);
  return { ...user, hash, ...(wanted.email !== user.email && unconfirmed(wanted.email)) };
}

/** It takes the password too, so that nobody confirms a stranger's account by opening a mail. */
export async function confirmAddress({ confirmation, password } = {}) {
  const user = [...users.values()].find((each) => each.confirmation === confirmation);
  if (!user) throw refusal(400, 'This link is not for your current address.');
  await requirePassword(user, password);
  return Object.assign(user, { isConfirmed: true });
}

export function saveUser(user) {
  users.set(user.id, user);
}

/** `details` stay with the session. */
export function startSession(res, userId, details) {
  if (!users.has(userId)) throw refusal(403, 'This account no longer exists.');
  const id = randomUUID();
  sessions.set(id, { ...details, userId });
  res.cookie('shop', id, COOKIE);
}

export function findSession(req) {
  return sessions.get(cookieOf(req));
}

export function userOf(session) {
  return users.get(session.userId);
}

export function endSession(req) {
  sessions.delete(cookieOf(req));
}
