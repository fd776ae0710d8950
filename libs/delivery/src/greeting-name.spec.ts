import { expect, test } from '@jest/globals';
import { greetingNameOf } from './greeting-name.js';

test.each([
  ['vm1.example.net', 'https://auth.example.com', 'a@bank.example', 'vm1.example.net'],
  ['step-up-5d9f-x2x', 'https://auth.example.com:8443/id', 'a@bank.example', 'auth.example.com'],
  ['localhost.localdomain', 'http://localhost:3000', 'Bank <a@bank.example>', 'bank.example'],
  ['laptop.local', 'http://127.0.0.1', '"a@b" <a@Bücher.example>', 'xn--bcher-kva.example'],
  ['pod', 'http://[::1]', 'a@localhost', undefined],
])('on %s, serving %s and sending as %s, the greeting is %s', (machine, url, sender, name) => {
  expect(greetingNameOf(machine, url, sender)).toBe(name);
});
