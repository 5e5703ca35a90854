// Ways to make one part of a valid body large. Each gives the body's text at about the number of bytes that it is asked for.

const isHolder = (value) => typeof value === 'object' && value !== null;
const at = (root, path) => path.reduce((value, step) => value[step], root);
const times = (count, make) =>
  Array.from({ length: Math.max(1, Math.floor(count)) }, (_, index) => make(index));

/** Every place in a body, once for each name that it has with its indexes left out. */
function partsOf(body) {
  const parts = new Map();
  const visit = (value, path, name) => {
    if (!parts.has(name)) parts.set(name, { path, name, value });
    if (!isHolder(value)) return;
    for (const [key, child] of Object.entries(value)) {
      const label =
        child?.resource?.resourceType ??
        child?.resourceType ??
        (typeof child?.name === 'string' ? child.name : '');
      visit(child, [...path, key], Array.isArray(value) ? `${name}[${label}]` : `${name}.${key}`);
    }
  };
  visit(body, [], '');
  return [...parts.values()];
}

/** What must differ between the copies of a part for the body to stay valid. */
const NAMING = ['id', 'fullUrl', 'linkId', 'card'];

function copyOf(value, index, varied) {
  if (Array.isArray(value)) return value.map((each) => copyOf(each, index, varied));
  if (!isHolder(value))
    return typeof value === 'string' && varied.length > NAMING.length ? `${value}${index}` : value;
  const copied = Object.entries(value).map(([key, child]) => {
    if (key === 'sequence') return [key, child + 100 + index];
    if (typeof child === 'string') return [key, varied.includes(key) ? `${child}${index}` : child];
    return [key, copyOf(child, index, varied)];
  });
  return Object.fromEntries(copied);
}

const repeat = (varied) => (body, path, bytes) => {
  const list = at(body, path.slice(0, -1));
  const one = at(body, path);
  for (const copy of times(bytes / (JSON.stringify(one).length + 8), (index) => copyOf(one, index, varied)))
    list.push(copy);
};

/** A string may have 1 MB. */
const pad = (filler) => (body, path, bytes) => {
  at(body, path.slice(0, -1))[path.at(-1)] += filler.repeat(bytes / 10 / filler.length);
};

const DEPTH = 35;

/** Chains of an element inside itself where FHIR has those, and of extensions elsewhere. */
function nest(body, path, bytes) {
  const holder = at(body, path);
  const own = { item: 'item', part: 'part', parameter: 'part', section: 'section' }[path.at(-2)];
  const [key, link] = own
    ? [own, { ...holder, [own]: undefined }]
    : ['extension', { url: 'http://example.org/nested' }];
  const chain = (index) =>
    times(DEPTH, (depth) => depth).reduce(
      (inner, depth) => ({ ...copyOf(link, index * DEPTH + depth, NAMING), [key]: [inner] }),
      own ? link : { ...link, valueString: 'end' },
    );
  holder[key] = [...(holder[key] ?? []), ...times(bytes / JSON.stringify(chain(0)).length, chain)];
}

const FILLERS = ['x', ' ', '9', 'a ', 'A/', '-', 'é'];

function changesOf({ path, name, value }, body, { pick }) {
  const isListed = path.length > 0 && Array.isArray(at(body, path.slice(0, -1)));
  const filler = pick(FILLERS);
  const ways = [
    isListed && ['repeat', repeat(NAMING)],
    isListed && [
      'repeat with other values',
      repeat([...NAMING, 'code', 'value', 'family', 'valueString', 'text']),
    ],
    isHolder(value) && !Array.isArray(value) && ['nest', nest],
    typeof value === 'string' && [`pad with "${filler}"`, pad(filler)],
  ];
  return ways.filter(Boolean).map(([way, change]) => ({
    name: `${way}: ${name}`,
    isRepeat: way === 'repeat',
    references:
      JSON.stringify(value)
        .match(/"(reference|url|\w*[sS]equence)":("[^"]*"|[[\d]+)/g)
        ?.filter((found) => !found.startsWith('"url":"h')) ?? [],
    // What the resource that it lies in can be called by.
    names: path
      .map((_, depth) => at(body, path.slice(0, depth + 1)))
      .filter((each) => each?.resourceType && each.id)
      .map(({ id }) => id)
      .slice(-1),
    change: (target, bytes) => change(target, path, bytes),
  }));
}

/** The shapes of a JSON body. One that shares has many parts which refer to others, while one other part grows. */
function jsonShapes(body, random, wanted) {
  const single = partsOf(body).flatMap((part) => changesOf(part, body, random));
  const referring = single.filter(({ isRepeat, references }) => isRepeat && references.length > 0);
  const shared = (referring.length ? single : []).map((grown) => {
    const toIt = referring.filter(({ references }) =>
      references.some((text) => grown.names.some((id) => text.endsWith(`${id}"`))),
    );
    const nameWith = ({ name }) => `share: ${name}, and ${grown.name}`;
    const picked = random.pick(toIt.length ? toIt : referring);
    const many = referring.find((each) => wanted?.test(nameWith(each))) ?? picked;
    return {
      name: nameWith(many),
      change(target, bytes) {
        // The copies are made first, so that they do not each carry the part that grows.
        many.change(target, bytes / 2);
        grown.change(target, bytes / 2);
      },
    };
  });
  const written = [...single, ...shared].map(({ name, change }) => ({
    name,
    write(sample, bytes) {
      const target = structuredClone(sample);
      change(target, bytes);
      return JSON.stringify(target);
    },
  }));
  return [
    ...written,
    {
      name: 'pad with spaces',
      write: (sample, bytes) => JSON.stringify(sample).replace('{', `{${' '.repeat(bytes)}`),
    },
  ];
}

function textShapes(text) {
  const separator = text.includes('\n') ? '\n' : '&';
  const last = (sample) => sample.trim().split(separator).at(-1);
  return [
    {
      name: 'repeat the last part',
      write: (sample, bytes) =>
        sample.trim() + times(bytes / last(sample).length, () => separator + last(sample)).join(''),
    },
    {
      name: 'repeat it with other values',
      write: (sample, bytes) =>
        sample.trim() +
        times(bytes / last(sample).length, (index) => `${separator}${index}${last(sample)}`).join(''),
    },
    ...[...FILLERS, ',', '"'].map((filler) => ({
      name: `pad with "${filler}"`,
      write: (sample, bytes) => sample.trim() + filler.repeat(bytes / filler.length),
    })),
  ];
}

/** Parts are paired at random, except those whose shape's name would match `wanted`. */
export const shapesOf = (body, random, wanted = undefined) =>
  typeof body === 'string' ? textShapes(body) : jsonShapes(body, random, wanted);
