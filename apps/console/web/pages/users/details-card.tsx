import { Fragment, type VNode } from 'preact';
import { Card, Time } from '../../ui/layout.js';
import { contactsOf } from '../../words/contacts.js';
import { useHref } from '../../workspace.js';
import type { Account } from './account.js';
import { ContactValue } from './contact-value.js';

export function DetailsCard({ user }: Pick<Account, 'user'>): VNode {
  const href = useHref();
  const facts = [
    ...(user.external_id ? [['External ID', user.external_id]] : []),
    ['User ID', user.id],
    ...(user.locale ? [['Language', user.locale]] : []),
    ...Object.entries(user.profile).map(([name, value]) => [
      name,
      typeof value === 'string' ? value : JSON.stringify(value),
    ]),
  ];
  return (
    <Card
      title="Details"
      actions={<a href={href(['audit'], { user_id: user.id })}>Who changed this user?</a>}
    >
      <dl class="facts">
        <dt>Created</dt>
        <dd>
          <Time at={user.created_at} exact />
        </dd>
        {contactsOf(user).map((contact) => (
          <Fragment key={contact.value}>
            <dt>{contact.type === 'phone_number' ? 'Phone' : 'Email'}</dt>
            <dd>
              <ContactValue contact={contact} />
            </dd>
          </Fragment>
        ))}
        {facts.map(([name, value], index) => (
          <Fragment key={index}>
            <dt>
              <bdi>{name}</bdi>
            </dt>
            <dd>
              <bdi>{value}</bdi>
            </dd>
          </Fragment>
        ))}
      </dl>
    </Card>
  );
}
