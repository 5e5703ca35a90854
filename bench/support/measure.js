import { execFileSync } from 'node:child_process';

const TURN_MS = 250;

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** A contender that runs in this process. Given a number of runs, it gives the milliseconds of each. */
export const timed = (work) => (runs) =>
  Array.from({ length: runs }, () => {
    const start = performance.now();
    work();
    return performance.now() - start;
  });

/** Runs a contender for a while, and gives the number of runs that then fill a turn. */
async function warmUp({ time, warmUpMs = 2000 }) {
  // The first run may load definitions, which warms nothing.
  await time(1);
  const until = performance.now() + warmUpMs;
  let runs = 1;
  do runs = Math.ceil(TURN_MS / median(await time(runs)));
  while (performance.now() < until);
  return runs;
}

/**
 * Times the contenders in turns, so that a busy spell on the machine falls on all of them.
 * Gives each with the median, the least and the greatest of its rounds' medians, in milliseconds.
 */
export async function interleave(contenders, rounds) {
  const lanes = [];
  for (const contender of contenders) lanes.push({ contender, runs: await warmUp(contender), medians: [] });
  for (let round = 0; round < rounds; round++) {
    for (const { contender, runs, medians } of lanes) medians.push(median(await contender.time(runs)));
  }
  return lanes.map(({ contender, medians }) => ({
    ...contender,
    median: median(medians),
    least: Math.min(...medians),
    greatest: Math.max(...medians),
  }));
}

/** A process's resident memory, in MB. */
export const residentMb = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
