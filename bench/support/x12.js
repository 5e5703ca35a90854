// Writes 834s, for the benchmark and the tests.

const compact = (day) => day.replaceAll('-', '');

export const dtp = (qualifier, day) => (day ? [`DTP*${qualifier}*D8*${compact(day)}`] : []);

/** Loop 2300. */
export const hd = (action, plan, start, end, line = 'HLT') => [
  `HD*${action}**${line}*${plan}`,
  ...dtp(348, start),
  ...dtp(349, end),
];

/** Loop 2000. A member with a `subscriberId` of someone else is a dependent. */
export function ins(
  action,
  {
    memberId,
    subscriberId = memberId,
    first = 'Test',
    last = 'Member',
    born = '1956-04-12',
    died,
    to,
    isSubscriber = subscriberId === memberId,
  },
  ...more
) {
  return [
    `INS*${isSubscriber ? 'Y*18' : 'N*19'}*${action}**A${died ? `******D8*${compact(died)}` : ''}`,
    `REF*0F*${subscriberId}`,
    ...dtp(357, to),
    `NM1*IL*1*${last}*${first}****MI*${memberId}`,
    `DMG*D8*${compact(born)}*U`,
    ...more.flat(),
  ];
}

let files = 0;

/** The segments before the members, and a function that gives those after so many of theirs. Each file is newer than the last. */
export function envelope({ sender = 'STATE', kind = '2', usage = 'P', made, effective, policy = 'P1' } = {}) {
  const control = String(++files).padStart(9, '0');
  const [day, time] = (made ?? new Date(Date.UTC(2026, 0, 1, 0, files)).toISOString())
    .replace(/[-:]/g, '')
    .split('T');
  const header = [
    'ST*834*0001*005010X220A1',
    `BGN*00*${files}*${day}*${time.slice(0, 4)}****${kind}`,
    `REF*38*${policy}`,
    ...dtp('007', effective),
    'N1*P5*SPONSOR*FI*111111111',
    'N1*IN*PLAN*FI*222222222',
  ];
  const blank = ' '.repeat(10);
  return [
    [
      `ISA*00*${blank}*00*${blank}*ZZ*${sender.padEnd(15)}*ZZ*${'PLAN'.padEnd(15)}*${day.slice(2)}*${time.slice(0, 4)}*^*00501*${control}*0*${usage}*:`,
      `GS*BE*${sender}*PLAN*${day}*${time.slice(0, 4)}*1*X*005010X220A1`,
      ...header,
    ],
    (count) => [`SE*${header.length + count + 1}*0001`, 'GE*1*1', `IEA*1*${control}`],
  ];
}

export const joined = (segments) => segments.map((segment) => `${segment}~\n`).join('');

export function x834(members, options) {
  const [before, after] = envelope(options);
  const segments = members.flat();
  return joined([...before, ...segments, ...after(segments.length)]);
}
