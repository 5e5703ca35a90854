// HTTP calls to other systems, limited to the approved endpoints and addresses that policy.ts allows.
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import type { IncomingHttpHeaders } from 'node:http';
import type { LookupFunction } from 'node:net';
import type { Agent } from 'undici';
import { MB } from '../config.js';
import { codeOf } from '../errors.js';
import { stayHere } from '../processes/load.js';
import {
  type Approved,
  addressFault,
  OutboundError,
  type OutboundPolicy,
  TooLong,
  urlFault,
} from './policy.js';

export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

export type OutboundOptions = OutboundPolicy &
  Readonly<{
    timeoutMs: number;
    resolve?: Resolver;
    /** Certificates to trust in place of the system's. */
    ca?: string;
  }>;

export type OutboundRequest = Readonly<{
  url: string;
  approved: Approved;
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  headers?: Readonly<Record<string, string>>;
  body?: string | Buffer;
  timeoutMs?: number;
  mostBytes?: number;
}>;

export type OutboundResponse = Readonly<{
  status: number;
  ok: boolean;
  headers: IncomingHttpHeaders;
  body: Buffer;
}>;

const notCalled = (why: string): OutboundError => new OutboundError(`The endpoint was not called: ${why}.`);

/** Every call that this server makes goes through here. It follows no redirect. */
export class Outbound {
  private agent: Promise<Agent> | undefined;

  constructor(private readonly options: OutboundOptions) {}

  /** Why a URL would be refused, if it would. */
  fault(url: string, approved: Approved): string | undefined {
    return urlFault(url, approved, this.options);
  }

  /** @throws OutboundError for anything but a whole response, whatever its status */
  async request({
    url,
    approved,
    method = 'GET',
    headers,
    body,
    timeoutMs = this.options.timeoutMs,
    mostBytes = MB,
  }: OutboundRequest): Promise<OutboundResponse> {
    const fault = this.fault(url, approved);
    if (fault) throw notCalled(fault);
    // If the work moved to a worker process now, it would send this again. Asking for a token twice does no harm.
    if (method !== 'GET' && !headers?.['content-type']?.includes('form-urlencoded')) stayHere();
    const { origin, pathname, search } = new URL(url);
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      this.agent ??= this.createAgent();
      const agent = await this.agent;
      const response = await agent.request({
        origin,
        path: pathname + search,
        method,
        headers,
        body,
        signal,
      });
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of response.body) {
        size += chunk.length;
        if (size > mostBytes) throw new TooLong(`The endpoint answered with more than ${mostBytes} bytes.`);
        chunks.push(chunk);
      }
      const status = response.statusCode;
      const ok = status >= 200 && status < 300;
      return { status, ok, headers: response.headers, body: Buffer.concat(chunks) };
    } catch (error) {
      if (error instanceof OutboundError) throw error;
      throw new OutboundError(
        signal.aborted
          ? `The endpoint did not answer within ${timeoutMs / 1000} s.`
          : `The endpoint could not be reached (${codeOf(error) ?? 'no connection'}).`,
      );
    }
  }

  async close(): Promise<void> {
    await (await this.agent)?.destroy();
  }

  private async createAgent(): Promise<Agent> {
    const { resolve = (hostname) => lookup(hostname, { all: true }), ca, timeoutMs } = this.options;
    // The addresses that are checked are the very ones connected to, so a name cannot change in between.
    const checkedLookup: LookupFunction = (hostname, { all }, done) => {
      resolve(hostname).then(
        (addresses) => {
          const [first] = addresses;
          const fault = addresses.map(({ address }) => addressFault(address, this.options)).find(Boolean);
          if (fault || !first) done(notCalled(fault ?? 'its name has no address'), '');
          else if (all) done(null, addresses);
          else done(null, first.address, first.family);
        },
        (error: NodeJS.ErrnoException) => done(error, ''),
      );
    };
    const { Agent } = await import('undici');
    return new Agent({ connect: { lookup: checkedLookup, ca, timeout: timeoutMs, minVersion: 'TLSv1.2' } });
  }
}
