// The inputs of the PAS server suites, by the kit's names for them.
import { randomUUID } from 'node:crypto';
import { bundle, certificationType, claim, following, item } from './claims.js';
import { cpt, hcpcs, PAS } from './fhir.js';
import { ADDED, CHANGED, cancelled, mustSupportInquiries, mustSupportRequests } from './must-support.js';
import { CLINIC_NPI, MEMBERS } from './parties.js';

const BACKPORT = 'http://hl7.org/fhir/uv/subscriptions-backport/StructureDefinition/backport';

/** The kit puts its own notification URL in place of the endpoint. */
const subscription = (release, endpoint, token) => ({
  resourceType: 'Subscription',
  meta: { profile: [`${BACKPORT}-subscription`] },
  status: 'requested',
  reason: 'Decisions on pended requests',
  criteria: `${PAS}/SubscriptionTopic/PASSubscriptionTopic`,
  _criteria: {
    extension: [{ url: `${BACKPORT}-filter-criteria`, valueString: `org-identifier=${CLINIC_NPI}` }],
  },
  channel: {
    type: 'rest-hook',
    endpoint,
    payload: 'application/fhir+json',
    _payload: {
      extension: [
        { url: `${BACKPORT}-payload-content`, valueCode: release === '2.0' ? 'id-only' : 'full-resource' },
      ],
    },
    header: [`Authorization: Bearer ${token}`],
  },
});

/** The kit validates a notification without the packages that define the organizations' other identifiers. */
function withNpisOnly(request) {
  for (const { resource } of request.entry)
    if (resource.resourceType === 'Organization') resource.identifier.length = 1;
  return request;
}

/** A request and three updates, each of which carries the Claim before it. */
function updates(member) {
  const nursing = (value, more) => item(hcpcs('G0299'), { quantity: { value, unit: 'visit' }, ...more });
  const therapy = (more) => item(cpt('97110'), more);
  const cancelling = { certification: '3', extension: [CHANGED], modifierExtension: cancelled(true) };
  const initial = claim(member, [nursing(4)]);
  const added = claim(member, [nursing(4), therapy({ extension: [ADDED] })], following(initial));
  const modified = claim(
    member,
    [nursing(6, { certification: 'S', extension: [CHANGED] }), therapy(cancelling)],
    following(added),
  );
  const ended = claim(member, [nursing(6, cancelling), therapy(cancelling)], {
    ...following(modified),
    extension: [certificationType('3')],
  });
  return {
    claim_update_initial_submit_payload: bundle(member, initial),
    claim_update_add_item_submit_payload: bundle(member, added, [initial]),
    claim_update_modify_cancel_submit_payload: bundle(member, modified, [added]),
    claim_update_cancel_all_submit_payload: bundle(member, ended, [modified]),
  };
}

export function pasInputs(release, { server, inferno }) {
  const member = MEMBERS[release];
  const asking = (service, more) => claim(member, [item(service)], more);
  const pended = asking(cpt('33510'));
  // A new one each time, so that what an earlier run's subscription sends is not taken for this run's.
  const token = randomUUID();
  return {
    server_endpoint: `${server}/v${release}/fhir`,
    access_token: token,
    subscription_resource: subscription(release, inferno, token),
    approval_pa_submit_request_payload: bundle(member, asking(hcpcs('G0299'))),
    denial_pa_submit_request_payload: bundle(member, asking(hcpcs('A9270'))),
    pended_pa_submit_request_payload: withNpisOnly(bundle(member, pended)),
    ...(release === '2.0'
      ? {
          pended_pa_inquire_request_payload: bundle(
            member,
            asking(cpt('33510'), { identifier: pended.identifier }),
          ),
        }
      : updates(member)),
    must_support_pa_submit_request_payload: mustSupportRequests(release),
    must_support_pa_inquire_request_payload: mustSupportInquiries(release),
  };
}
