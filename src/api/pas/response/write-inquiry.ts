import { randomUUID } from 'node:crypto';
import type { Bundle, BundleEntry, Parameters } from '@medplum/fhirtypes';
import { absent } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { outcomeIssue, outcomeOf } from '../../../fhir/outcome.js';
import { pas } from '../../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../../profiles/releases.js';
import { DIALECTS } from '../codes.js';

/** The response to a request, and whether the inquirer is the provider who sent that request. */
export type InquiryAnswer = Readonly<{ response: Bundle; own: boolean }>;

export type InquiryContext = Readonly<{
  release: Release;
  inquiry: Bundle;
  timestamp: string;
  truncated: boolean;
}>;

function entriesOf({ response, own }: InquiryAnswer, release: Release): BundleEntry[] {
  return (response.entry ?? []).flatMap(({ fullUrl, resource }): BundleEntry[] => {
    if (resource?.resourceType === 'CommunicationRequest') return [];
    if (resource?.resourceType !== 'ClaimResponse') return [{ fullUrl, resource }];
    const meta = { ...resource.meta, profile: [`${pas('claiminquiryresponse')}|${PAS_VERSION[release]}`] };
    // spec-44: another provider has no use for a link into the submitter's system.
    const request = own || !DIALECTS[release].requestMayBeAbsent ? resource.request : absent('masked');
    return [{ fullUrl, resource: { ...resource, meta, request, communicationRequest: undefined } }];
  });
}

function note(severity: 'information' | 'warning', text: string): BundleEntry {
  const issue = outcomeIssue(severity, severity === 'warning' ? 'incomplete' : 'informational', text);
  return { fullUrl: `urn:uuid:${randomUUID()}`, resource: outcomeOf([issue]) };
}

export function writeInquiryResponse(
  found: readonly InquiryAnswer[],
  { release, inquiry, timestamp, truncated }: InquiryContext,
): Bundle | Parameters {
  const more = truncated
    ? [note('warning', 'Only the newest matches are given. Narrow the inquiry by number, service or date.')]
    : [];
  const bundleOf = (entry: BundleEntry[]): Bundle => ({
    resourceType: 'Bundle',
    meta: { profile: [`${pas('pas-inquiry-response-bundle')}|${PAS_VERSION[release]}`] },
    identifier: inquiry.identifier,
    type: 'collection',
    timestamp,
    entry,
  });
  if (DIALECTS[release].inquiryAsParameters) {
    const bundles = found.map((each, index) =>
      bundleOf([...entriesOf(each, release), ...(index === 0 ? more : [])]),
    );
    return {
      resourceType: 'Parameters',
      parameter: nonEmpty(bundles.map((resource) => ({ name: 'return', resource }))),
    };
  }
  // Responses may share resources. Where several use one fullUrl, the newest response's resource is kept.
  const oldestFirst = found.toReversed().flatMap((each) => entriesOf(each, release));
  const entries = [...new Map(oldestFirst.map((entry) => [entry.fullUrl, entry])).values()];
  const isAnswer = ({ resource }: BundleEntry): boolean => resource?.resourceType === 'ClaimResponse';
  const ordered = [
    ...entries.filter(isAnswer).toReversed(),
    ...entries.filter((entry) => !isAnswer(entry)),
    ...more,
  ];
  return bundleOf(ordered.length ? ordered : [note('information', 'No authorization matches this inquiry.')]);
}
