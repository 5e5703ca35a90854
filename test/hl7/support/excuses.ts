import { IGNORED } from '../ignored.js';

const literal = (text) => text.replace(/[\\^$.|?+()[\]{}]/g, '\\$&');
const fits = (pattern, text) => new RegExp(`^${literal(pattern).replaceAll('*', '.*')}$`, 's').test(text);

/** HAPI's path from the nearest resource, whose type it gives in a comment, without indexes and casts. */
const plainPath = (path) =>
  (path ?? '').replace(/^.*\/\*(\w+)\/[^*]*\*\//, '$1').replace(/\[\d+\]|\.ofType\(\w+\)/g, '');

/** The entry of the ignore list that covers a message, if any does. */
export const excuseFor = (message, release) =>
  IGNORED.find(
    ({ releases, id, path, text }) =>
      releases.includes(release) &&
      id === message.id &&
      path === plainPath(message.path) &&
      fits(text, message.text),
  );
