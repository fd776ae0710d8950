import { domainToASCII } from 'node:url';

const QUALIFIED = /^([a-z\d-]+\.)+[a-z][a-z\d-]*$/;
const LOCAL = /\.(localhost|localdomain|local)$/;

/**
 * The name for `EHLO`. On a machine without a domain name, such as a pod, nodemailer would say
 * `[127.0.0.1]`, which Google's relay refuses.
 */
export function greetingNameOf(
  machine: string,
  publicUrl: string,
  sender: string,
): string | undefined {
  const senderDomain = sender.slice(sender.lastIndexOf('@') + 1).replace(/>$/, '');
  return [machine, new URL(publicUrl).hostname, senderDomain]
    .map((name) => domainToASCII(name))
    .find((name) => QUALIFIED.test(name) && !LOCAL.test(name));
}
