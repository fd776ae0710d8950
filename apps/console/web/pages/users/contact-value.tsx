import type { VNode } from 'preact';
import { Badge } from '../../ui/layout.js';
import type { Contact } from '../../words/contacts.js';

export function ContactValue({ contact }: { contact: Contact }): VNode {
  return (
    <>
      <bdi>{contact.value}</bdi> {!contact.isVerified && <Badge tone="warning">Not verified</Badge>}
    </>
  );
}
