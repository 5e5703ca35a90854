import { Pool } from 'undici';

/**
 * Keeps connections busy, each with one request at a time, for `ms` or until `count` are sent. An answer that is
 * not 200, or that lacks `expected`, ends the benchmark.
 */
export async function load(
  url,
  { method = 'POST', path, next, headers, expected = '' },
  { connections = 16, ms = Infinity, count = Infinity },
) {
  const pool = new Pool(url, { connections });
  const [start, times] = [performance.now(), []];
  let sent = 0;
  async function work() {
    while (sent++ < count && performance.now() - start < ms) {
      const request = {
        path,
        method,
        body: next?.(),
        headers: { 'content-type': 'application/json', ...headers?.() },
      };
      const began = performance.now();
      const { statusCode, body } = await pool.request(request);
      const answer = Buffer.from(await body.arrayBuffer());
      times.push(performance.now() - began);
      if (statusCode !== 200 || !answer.includes(expected))
        throw new Error(`${path} was answered ${statusCode}: ${answer.subarray(0, 2000)}`);
    }
  }
  try {
    await Promise.all(Array.from({ length: connections }, work));
    return { times, perSecond: (times.length * 1000) / (performance.now() - start) };
  } finally {
    await pool.destroy();
  }
}
