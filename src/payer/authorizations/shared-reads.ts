// The most frequent reads of authorizations. Requests that arrive together share one query.
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import { CHUNK_BYTES, type Sized } from '../../platform/sized-rows.js';
import type { Authorization } from './authorization.js';
import { partyKeys } from './keys.js';

/** One version of an authorization, with the response that told the provider of it. */
export type StoredVersion = Readonly<{
  authorization: Authorization;
  submissionId: string;
  release: string;
  response: string;
}>;

export type Version = Readonly<{ id: string; version: number }>;

export const STATE_BYTES = 'coalesce(state_bytes, octet_length(state::text))';

/** A query for a member's newest authorizations. */
export type Latest = Readonly<{
  memberId: string;
  parties?: readonly string[];
  count: number;
}>;

// Each list is sent as JSON, since PostgreSQL has no array of arrays.
const selectLatest = prepared<Sized<Authorization> & { position: number }>(`
  select position::int, id, bytes,
    case when sum(bytes) over (partition by position order by received_at desc, id desc) <= ${CHUNK_BYTES} then state end as row
  from unnest($1::text[], $2::int[], $3::json[]) with ordinality as wanted (member, most, askers, position),
    lateral (select state, ${STATE_BYTES} as bytes, received_at, id from authorizations
      where member_id = member
        and (askers is null or parties is null or parties && array(select json_array_elements_text(askers)))
      order by received_at desc, id desc limit most) as latest
  order by received_at desc, id desc`);

export const latestOf = sharedQuery(async (db, all: readonly Latest[]) => {
  const rows = await selectLatest(db, [
    all.map(({ memberId }) => memberId),
    all.map(({ count }) => count),
    all.map(({ parties }) => (parties ? JSON.stringify(partyKeys(parties)) : null)),
  ]);
  return (wanted) => rows.filter(({ position }) => all[position - 1] === wanted);
});

type NamedVersion = StoredVersion & Readonly<{ id: string }>;

export const versionKey = ({ id, version }: Version): string => `${id} ${version}`;

const selectVersions = prepared<Sized<NamedVersion> & { position: number }>(`
  select position::int, id || ' ' || number as id, bytes,
    case when whole or sum(bytes) over (partition by caller order by position) <= ${CHUNK_BYTES} then json_build_object(
      'id', id || ' ' || number, 'authorization', state, 'submissionId', submission_id, 'release', release, 'response', response) end as row
  from unnest($1::text[], $2::int[], $3::int[], $4::boolean[]) with ordinality as wanted (id, number, caller, whole, position)
    join authorization_versions on authorization_id = id and version = number,
    lateral (select octet_length(state::text) + octet_length(response) as bytes) as size
  order by position`);

/** Reads stored versions. Past a byte budget only their sizes come back, unless `whole` is set. */
export const versionsOf = sharedQuery(
  async (db, all: readonly Readonly<{ versions: readonly Version[]; whole: boolean }>[]) => {
    const asked = all.flatMap(({ versions, whole }, caller) =>
      versions.map((version) => ({ ...version, caller, whole })),
    );
    const rows = await selectVersions(
      db,
      (['id', 'version', 'caller', 'whole'] as const).map((column) => asked.map((each) => each[column])),
    );
    return (wanted) => rows.filter(({ position }) => all[asked[position - 1]?.caller ?? -1] === wanted);
  },
);
