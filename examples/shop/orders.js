import { refusal } from './accounts.js';

const PRICE_IN_CENTS = 1250;

/** Sets `req.order`. The page says how many, and only the server says what they cost. */
export function priceOrder(req, res, next) {
  const quantity = req.body?.quantity;
  if (!Number.isInteger(quantity) || quantity < 1 || quantity > 99) {
    throw refusal(400, 'Order between 1 and 99.');
  }
  const euros = ((quantity * PRICE_IN_CENTS) / 100).toFixed(2);
  req.order = { item: `${quantity} × coffee beans`, amount: `${euros} EUR` };
  next();
}

/** Answers the retry of a payment that has been made, so that nobody approves or pays it twice. */
export function answerRetry(req, res, next) {
  const key = req.get('idempotency-key');
  if (!key) throw refusal(400, 'A payment needs an Idempotency-Key.');
  const paid = req.user.payments.find((payment) => payment.key === key);
  if (!paid) return next();
  res.json({ message: `Your payment of ${paid.amount} had gone through. It was charged once.` });
}

/** Two tries can race, so the key is checked again. A database would hold it in a unique column. */
export function charge(req, res) {
  answerRetry(req, res, () => {
    req.user.payments.push({ ...req.order, key: req.get('idempotency-key') });
    res.json({ message: `You paid ${req.order.amount}.` });
  });
}
