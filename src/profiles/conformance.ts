// What a request must conform to: the guides' profiles as built-in rule sets (see notation.ts), their errata,
// and the rules for each operation's body (see message.ts).
import { objectOf, textOf, valuesAt } from '../fhir/json.js';
import { getOrAdd } from '../platform/maps.js';
import { bare } from '../validation/definitions/definition.js';
import type { Gap } from '../validation/engine.js';
import type { Loaded } from '../validation/packages/loader.js';
import type { TimeBudget } from '../validation/time-budget.js';
import { isTooCostly, type Validator, type Verdict } from '../validation/validator.js';
import { compiledValidator } from './compiled.js';
import { sparedByErrata, waiveErrata } from './errata.js';
import type { Message } from './message.js';
import { MESSAGES } from './messages.js';
import { RELEASES, type Release } from './releases.js';
import { referencesAreUnambiguous, toleranceOf } from './tolerance/tolerance.js';

/** What an operator adds to one release. */
export type Additions = Loaded &
  Readonly<{
    /** Profiles that a body must meet beside the guide's, by the name of its message. */
    profiles?: Readonly<Record<string, readonly string[] | undefined>>;
  }>;

export type Judged = Readonly<{ release: Release; verdict: Verdict }>;

const DA_VINCI = 'http://hl7.org/fhir/us/davinci-';

/** A validator for each release, with the guides' errata and the operator's additions. */
export class Conformance {
  /** @param budget the time that all its checks share */
  constructor(
    readonly additions: Readonly<Partial<Record<Release, Additions>>> = {},
    private readonly validators = new Map<Release, Validator>(),
    private readonly budget?: () => TimeBudget,
  ) {}

  /** The same validators, for one request. */
  within(budget: () => TimeBudget): Conformance {
    return new Conformance(this.additions, this.validators, budget);
  }

  validator(release: Release): Validator {
    return getOrAdd(this.validators, release, () => compiledValidator(release, this.additions[release]));
  }

  /** Compiles these releases, and says what in their profiles cannot be evaluated. */
  gaps(releases: readonly Release[] = RELEASES): Gap[] {
    const gaps = releases.flatMap((release) => [
      ...(this.additions[release]?.gaps ?? []),
      ...this.validator(release).gaps,
    ]);
    return [...new Map(gaps.map((gap) => [`${gap.profile} ${gap.note}`, gap])).values()];
  }

  /** Of these releases, those that have the profile, in its stated version if any of them has that. */
  releasesWith(profile: string, releases: readonly Release[]): Release[] {
    const having = (canonical: string): Release[] =>
      releases.filter((release) => this.validator(release).engine.library.definitions.exactly(canonical));
    const exact = having(profile);
    return exact.length ? exact : having(bare(profile));
  }

  /** Judges the body of an operation. What the body claims in `meta.profile` has no say. */
  check(body: unknown, message: Message, release: Release, lenient = false): Verdict {
    return this.validator(release).validate(body, {
      profiles: [message.profile(release, body)],
      profilesWithin: this.additions[release]?.profiles?.[message.name],
      firstCheck: message.firstCheck?.(release),
      meantAs: message.meantAs,
      checks: [...message.checks, referencesAreUnambiguous(message)],
      waive: waiveErrata,
      tolerate: toleranceOf(message, lenient),
      spares: sparedByErrata,
      asReceiver: true,
      budget: this.budget?.(),
    });
  }

  /** Judges a resource by R4 alone, and by the form that it answers if it is a response. */
  checkPlain(resource: unknown, release: Release): Verdict {
    return this.validator(release).validate(resource, { asReceiver: true, budget: this.budget?.() });
  }

  /** The first release that the body satisfies. Failing that, the first release, leniently if that is allowed. */
  checkAmong(body: unknown, message: Message, releases: readonly Release[], lenient: boolean): Judged {
    const strict = firstSatisfied(releases, (release) => this.check(body, message, release));
    return strict.verdict.valid || !lenient
      ? strict
      : { ...strict, verdict: this.check(body, message, strict.release, true) };
  }

  /** Judges any resource: as its operation would if it is the body of one, and otherwise by the profiles it claims. */
  examine(
    resource: unknown,
    releases: readonly Release[],
    { profile, lenient = false }: Readonly<{ profile?: string; lenient?: boolean }> = {},
  ): Judged {
    const claimed = valuesAt(objectOf(resource), 'meta.profile').flatMap((url) => textOf(url) ?? []);
    const isFor = (url: string, body?: unknown) => (message: Message) =>
      RELEASES.some((release) => message.profile(release, body) === bare(url));
    // A message that would pick another profile for this body must not stand in for the one that was asked for.
    const message = profile
      ? MESSAGES.filter(isFor(profile)).find(isFor(profile, resource))
      : (claimed.flatMap((url) => MESSAGES.find(isFor(url)) ?? [])[0] ??
        MESSAGES.find(({ resembles }) => resembles?.(objectOf(resource))));
    const stated = profile ?? claimed.find((url) => url.includes('|'));
    const narrowed = stated ? this.releasesWith(stated, releases) : [];
    const candidates = narrowed.length ? narrowed : releases;
    if (message) {
      const having = candidates.filter((release) => message.releases?.includes(release) ?? true);
      return this.checkAmong(resource, message, having.length ? having : (message.releases ?? []), lenient);
    }
    const asReceiver = [profile ?? '', ...claimed].some((url) => url.startsWith(DA_VINCI));
    return firstSatisfied(candidates, (release) =>
      this.validator(release).validate(resource, {
        profiles: profile ? [profile] : [],
        claimedProfiles: true,
        waive: waiveErrata,
        spares: sparedByErrata,
        asReceiver,
        budget: this.budget?.(),
      }),
    );
  }
}

function firstSatisfied(releases: readonly Release[], judge: (release: Release) => Verdict): Judged {
  let refusal: Judged | undefined;
  for (const release of releases) {
    const verdict = judge(release);
    // A body that is too costly to check in one release is too costly in the next.
    if (verdict.valid || isTooCostly(verdict)) return { release, verdict };
    refusal ??= { release, verdict };
  }
  if (!refusal) throw new Error('No release to validate against');
  return refusal;
}
