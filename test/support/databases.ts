import { randomUUID } from 'node:crypto';
import pg from 'pg';

export async function query(url, text, values = []) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

export async function createDatabase(server, template = 'template1') {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  await query(server, `create database ${name} template ${template} strategy file_copy`);
  return name;
}

export const dropDatabase = (server, name) => query(server, `drop database ${name} with (force)`);

export const databaseUrl = (server, name) => server.replace(/^(\w+:\/\/[^/]*)\/[^?]*/, `$1/${name}`);

/** Runs a statement in a transaction that stays open, with its locks, until the function that this gives is called. */
export async function holding(url, text, values = []) {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  await client.query('begin');
  await client.query(text, values);
  let released = null;
  return () => {
    released ??= client.end();
    return released;
  };
}
