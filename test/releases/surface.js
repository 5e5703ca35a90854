import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';

const MIGRATIONS = new URL('../../migrations/', import.meta.url);

function flagsOf(command, above = []) {
  const name = [...above, command.name()];
  return [
    [...name, ...command.registeredArguments.map((argument) => `<${argument.name()}>`)].join(' '),
    ...command.options.flatMap(({ long, argChoices = [''] }) =>
      argChoices.map((choice) => [...name, long, choice].join(' ').trim()),
    ),
    ...command.commands.flatMap((each) => flagsOf(each, name)),
  ];
}

/** What a program may be written against, and what a database was made by, as sorted lines. */
export function surfaceOf(program, { paths }, variables) {
  const routes = Object.entries(paths).flatMap(
    ([path, { servers: shared = [{ url: '{origin}' }], ...methods }]) =>
      Object.entries(methods).flatMap(([method, { servers = shared, parameters = [] }]) => {
        const urls = servers.map(({ url }) => url.replace('{origin}', `${method.toUpperCase()} `) + path);
        return [
          ...urls,
          ...parameters.filter((each) => each.in === 'query').map(({ name }) => `${urls[0]}?${name}`),
        ];
      }),
  );
  const migrations = readdirSync(MIGRATIONS).map(
    (name) =>
      `${name} ${createHash('sha256')
        .update(readFileSync(new URL(name, MIGRATIONS)))
        .digest('hex')}`,
  );
  return {
    routes: routes.sort(),
    commands: flagsOf(program).sort(),
    variables: variables.toSorted(),
    migrations,
  };
}
