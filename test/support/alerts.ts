/** The gauges whose absence is an alert, as promtool's series for half an hour of health. */
export const HEALTHY_GAUGES = {
  keyloom_database_up: '1x30',
  keyloom_relay_lag_seconds: '0x30',
  keyloom_consumer_lag_events: '0x30',
  keyloom_dead_letters: '0x30',
  keyloom_webhook_backlog: '0x30',
  keyloom_webhook_failing_seconds: '0x30',
  keyloom_notice_oldest_waiting_seconds: '0x30',
};
