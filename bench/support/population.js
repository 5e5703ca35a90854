// A seeded synthetic roster, and requests for its people as other organizations really send them.

/** Mulberry32: small, and the same on every machine. */
export function seeded(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (share) => next() < share, pick: (list) => list[below(list.length)] };
}

const GIVEN =
  'Ana Ben Chloé Dana David Elena Emma Grace Inés Jack James José Kai Lena Liam Luis Maria Mary Mia Noah Omar Paul Rosa Sam Zoë'.split(
    ' ',
  );
const FAMILY =
  "Brown,Chen,Davis,De la Cruz,García,García-López,Johnson,Jones,Kim,Lee,Müller,Muñoz,Nguyễn,O'Brien,Patel,Smith,Smith-Jones,Van Dyke,Williams".split(
    ',',
  );
const TWINS = [
  ['Dana', 'Dina'],
  ['Jon', 'John'],
  ['Jayden', 'Kayden'],
  ['Alex', 'Alexa'],
  ['Noah', 'Emma'],
  ['Luis', 'Rosa'],
  ['Mary Ann', 'Mary Jane'],
];

/** One family at a time, so that a million people need no memory. Ids run in sequence, so a slipped digit finds a neighbour. */
export function* families(size, seed = 1) {
  const { below, chance, pick } = seeded(seed);
  const day = (from, years) => new Date(Date.UTC(from, 0, 1 + below(years * 365))).toISOString().slice(0, 10);
  let before;
  for (let number = 0, count = 0; count < size; number++) {
    const subscriberId = String(10_000_000 + number).padStart(9, '0');
    const namesake = before && chance(0.03) ? before : undefined;
    const last = namesake?.last ?? pick(FAMILY);
    const head = {
      first: namesake?.first ?? pick(GIVEN),
      born: namesake && chance(0.5) ? namesake.born : day(1950, 35),
    };
    const people = [head];
    if (chance(0.5))
      people.push({
        first: pick(GIVEN),
        born: day(1950, 40),
        former: chance(0.3) ? pick(FAMILY) : undefined,
      });
    if (chance(0.08))
      people.push({ first: Object.assign(head, { suffix: 'Sr' }).first, suffix: 'Jr', born: day(2003, 20) });
    if (chance(0.08)) {
      const born = day(2003, 20);
      people.push(...pick(TWINS).map((first) => ({ first, born, twin: true })));
    }
    while (chance(0.3)) people.push({ first: pick(GIVEN), born: day(2003, 20) });
    // In some plans the subscriber's own number is the family's.
    const shared = chance(0.3);
    const family = people.slice(0, size - count).map((person, index) => ({
      ...person,
      last,
      subscriberId,
      memberId: index === 0 && shared ? subscriberId : `M${subscriberId}${String(index).padStart(2, '0')}`,
      dependent: String(index).padStart(2, '0'),
    }));
    count += family.length;
    [before] = family;
    yield family;
  }
}

export const HEADER =
  'member_id,subscriber_id,first_name,last_name,suffix,former_last_name,birth_date,gender,plan,coverage_start,dependent\n';

export const csvLine = ({ memberId, subscriberId, first, last, suffix = '', former = '', born, dependent }) =>
  `${memberId},${subscriberId},${first},${last},${suffix},${former},${born},unknown,demo-ppo,2020-01-01,${dependent}\n`;

const plain = (text) => text.normalize('NFD').replace(/\p{M}/gu, '');
const both =
  (change) =>
  ({ first, last }) => ({ first: change(first), last: change(last) });

function slip(text, { below, pick }, alphabet) {
  const at = below(text.length);
  return (
    text.slice(0, at) +
    pick([...alphabet].filter((mark) => mark !== text[at].toLowerCase())) +
    text.slice(at + 1)
  );
}

const cardOf = (other) => other && { memberId: other.memberId, subscriberId: other.subscriberId };

/** Each gives what differs in a request for a person, or nothing when it does not apply to them. */
export const VARIATIONS = {
  'as on the roster': () => ({}),
  'upper or lower case': (person, { random }) =>
    both((text) => (random.chance(0.5) ? text.toUpperCase() : text.toLowerCase()))(person),
  'accents dropped': (person) =>
    plain(person.first + person.last) !== person.first + person.last && both(plain)(person),
  'hyphens, apostrophes and spaces changed': (person, { random }) =>
    /[-' ]/.test(person.last) && { last: person.last.replace(/[-' ]/g, random.pick(['', ' ', '-'])) },
  'half of a double surname': ({ last }) => last.includes('-') && { last: last.split('-')[0] },
  'former surname': ({ former }) => former && { last: former },
  'middle name added': ({ first }) => ({ first: `${first} Lee` }),
  'suffix typed into the surname': ({ last, suffix }) =>
    suffix && { last: `${last}, ${suffix}.`, suffix: undefined },
  'suffix left out, family card only': ({ suffix }) => suffix && { suffix: undefined, memberId: undefined },
  'card number spaced or hyphenated': ({ memberId }, { random }) => ({
    memberId: memberId
      .toLowerCase()
      .replace(/.../g, `$&${random.pick(' -')}`)
      .replace(/[ -]$/, ''),
  }),
  'card prefix added': ({ subscriberId }) => ({ subscriberId: `XQZ${subscriberId}`, memberId: undefined }),
  'person code after the family number': ({ subscriberId, dependent }) => ({
    subscriberId: `${subscriberId}-${dependent}`,
    memberId: undefined,
  }),
  'family card only': () => ({ memberId: undefined }),
  'twin, own member id': ({ twin }) => twin && {},
  'twin, family card only': ({ twin }) => twin && { memberId: undefined },
  "twin, typed as the other's name, family card only": ({ twin, first }, { family }) => {
    const other = twin && family.find((each) => each.twin && each.first !== first);
    return other && /^(D|J|K|A)/.test(first) && { first: other.first, memberId: undefined };
  },
  'typo in the first name': ({ first }, { random }) => ({
    first: slip(first, random, 'aeiouknr'),
    memberId: undefined,
  }),
  'typo in the birth date': ({ born }, { random }) => ({
    born: `${born.slice(0, 3)}${slip(born[3], random, '0123456789')}${born.slice(4).replace('02-29', '02-28')}`,
    memberId: undefined,
  }),
  'typo in one of two card numbers': ({ memberId }, { random }) => ({
    memberId: slip(memberId, random, '0123456789'),
  }),
  "a relative's card": (person, { family }) =>
    cardOf(family.find((other) => other !== person && other.memberId !== other.subscriberId)),
  "the twin's card": (person, { family }) =>
    person.twin && cardOf(family.find((other) => other.twin && other !== person)),
  "a namesake's card, born on another day": (person, { before: [other] }) =>
    other?.first === person.first &&
    other.last === person.last &&
    other.born !== person.born &&
    cardOf(other),
  "a stranger's card": (person, { before }) =>
    before.every(({ born }) => born !== person.born) && cardOf(before[0]),
};

/** Up to `most` requests of each variation, each with the member id of the person it is really about. */
export function variedRequests(all, most, seed = 2) {
  const random = seeded(seed);
  const everyone = all.flatMap((family, index) =>
    family.map((person) => [person, { family, before: all[index - 1] ?? [], random }]),
  );
  return Object.entries(VARIATIONS).flatMap(([variation, vary]) => {
    const possible = everyone.flatMap(([person, context]) => {
      const change = vary(person, context);
      return change ? [{ variation, truth: person.memberId, asked: { ...person, ...change } }] : [];
    });
    const step = Math.max(1, possible.length / most);
    return Array.from(
      { length: Math.min(most, possible.length) },
      (_, index) => possible[Math.floor(index * step)],
    );
  });
}
