// The least that a durable server can do: parse the body, and insert it.
import express from 'express';
import pg from 'pg';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 16 });
await pool.query(
  'create table if not exists bodies (id bigint generated always as identity primary key, body jsonb not null)',
);

const app = express();
app.post('/{*path}', express.json({ type: '*/*' }), async (request, response) => {
  const { rows } = await pool.query('insert into bodies (body) values ($1) returning id', [request.body]);
  response.json(rows[0]);
});
const server = app.listen(0, '127.0.0.1', () =>
  console.log(JSON.stringify({ url: `http://127.0.0.1:${server.address().port}`, msg: 'ready' })),
);
