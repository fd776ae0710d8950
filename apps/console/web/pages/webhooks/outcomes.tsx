import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { Badge, type Tone } from '../../ui/layout.js';
import { capitalized } from '../../words/format.js';

const TONES: Record<Schemas['Webhook']['status'], Tone> = {
  active: 'good',
  paused: 'warning',
  inactive: 'neutral',
  disabled: 'bad',
};

export function WebhookStatus({ status }: Pick<Schemas['Webhook'], 'status'>): VNode {
  return <Badge tone={TONES[status]}>{capitalized(status)}</Badge>;
}

export function DeliveryOutcome({
  status,
  attempts,
}: Pick<Schemas['DeliveryInfo'], 'status' | 'attempts'>): VNode {
  if (status === 'succeeded') return <Badge tone="good">Delivered</Badge>;
  if (status === 'failed') return <Badge tone="bad">Failed, given up</Badge>;
  if (status === 'sending') return <Badge>Sending</Badge>;
  return attempts > 0 ? <Badge tone="warning">Failing, will retry</Badge> : <Badge>Queued</Badge>;
}
