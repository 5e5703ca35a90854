import { createHash } from 'node:crypto';

export const SEED = process.env.PARITY_SEED ?? '278';

/** Choices that depend only on the seed and the name, so that one profile's cases do not shift with another's. */
export function randomFor(name) {
  let state = createHash('sha256').update(`${SEED} ${name}`).digest().readUInt32BE();
  const next = () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
  return { chance: (odds) => next() < odds, pick: (list) => list[Math.floor(next() * list.length)] };
}
