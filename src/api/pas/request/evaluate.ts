import type { Bundle } from '@medplum/fhirtypes';
import { withCanonicalCodings } from '../../../fhir/code-systems.js';
import type { Evidence } from '../../../payer/authorizations/request.js';
import { isOneSlipApart } from '../../../platform/text.js';
import { orderOf } from './read-items.js';
import { RequestBundle } from './request-bundle.js';

function viewOf({ bundle, dropped }: RequestBundle) {
  const view = new RequestBundle({ resource: withCanonicalCodings(bundle) as Bundle, dropped });
  return { view, items: new Map(view.claim.resource.item?.map((item) => [item.sequence, item])) };
}

function mayBeDropped(word: string, dropped: ReadonlySet<string>): boolean {
  if (word === 'descendants' || word === 'children') return dropped.size > 0;
  return [...dropped].some((name) => isOneSlipApart(word.toLowerCase(), name.toLowerCase()));
}

/** Evaluates a policy's FHIRPath on a request, in which a code is found under our own spelling of its system too. */
export function evaluatorOf(request: RequestBundle): Evidence['evaluate'] {
  let prepared: ReturnType<typeof viewOf> | undefined;
  return (expression, sequence) => {
    // A faulty value that validation dropped would look absent, and so wrongly meet a criterion such as `empty()`.
    const doubted = expression.source.match(/\w{2,}/g)?.find((word) => mayBeDropped(word, request.dropped));
    if (doubted) throw new Error(`the request has a faulty value where this expression reads ${doubted}`);
    prepared ??= viewOf(request);
    const { view, items } = prepared;
    const { claim, patient, bundle } = view;
    const item = items.get(sequence);
    const order = item && orderOf(item, view)?.resource;
    return expression(
      claim.resource,
      { claim: claim.resource, sequence, order: order ?? [], patient: patient.resource, bundle },
      { resolve: (reference) => view.follow({ reference }, claim)?.resource },
    );
  };
}
