import { setImmediate as nextTurn } from 'node:timers/promises';
import { inLanes } from './pace.js';

const keyOf = (item) => item[0];

test('different keys run side by side up to the limit, and one key keeps its order', async () => {
  const [running, finished] = [new Set(), []];
  let most = 0;
  await inLanes(['a1', 'b1', 'a2', 'c1', 'd1'], { atOnce: 4 }, keyOf, async (item) => {
    expect(running.has(keyOf(item))).toBe(false);
    most = Math.max(most, running.add(keyOf(item)).size);
    await nextTurn();
    running.delete(keyOf(item));
    finished.push(item);
  });
  expect(most).toBe(3);
  expect(finished).toEqual(['a1', 'b1', 'c1', 'a2', 'd1']);
});

test('a failure stops its own key and what is not begun, once the others have finished', async () => {
  const finished = [];
  const handling = inLanes(['a1', 'a2', 'b1', 'c1'], { atOnce: 3 }, keyOf, async (item) => {
    if (item === 'a1') throw new Error('down');
    await nextTurn();
    finished.push(item);
  });
  await expect(handling).rejects.toThrow('down');
  expect(finished).toEqual(['b1']);
});
