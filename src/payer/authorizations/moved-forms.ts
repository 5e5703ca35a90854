import { currentCanonical, type Moves } from '../../fhir/moves.js';
import type { Ask, Authorization, Item, Need } from './authorization.js';
import type { AuthorizationRequest } from './request.js';

// A form's URL can move (`moved_canonicals`), so requests and authorizations get today's URLs before a policy applies.

const currentNeed = (need: Need, moves: Moves): Need =>
  need.kind === 'form' ? { ...need, questionnaire: currentCanonical(need.questionnaire, moves) } : need;

export const currentAsks = (asks: readonly Ask[], moves: Moves): Ask[] =>
  asks.map((ask) => ({ ...ask, need: currentNeed(ask.need, moves) }));

function currentItem(item: Item, moves: Moves): Item {
  const { decision } = item;
  const { restsOn } = decision.basis;
  const basis = restsOn
    ? { ...decision.basis, restsOn: restsOn.map((about) => currentCanonical(about, moves)) }
    : decision.basis;
  return {
    ...item,
    decision:
      decision.outcome === 'pended'
        ? { ...decision, basis, needs: decision.needs.map((need) => currentNeed(need, moves)) }
        : { ...decision, basis },
  };
}

export const currentAuthorization = (authorization: Authorization, moves: Moves): Authorization => ({
  ...authorization,
  items: authorization.items.map((item) => currentItem(item, moves)),
  asks: currentAsks(authorization.asks, moves),
});

export function currentRequest(request: AuthorizationRequest, moves: Moves): AuthorizationRequest {
  const { forms, documentation } = request.evidence;
  return {
    ...request,
    evidence: {
      ...request.evidence,
      forms: forms.map((form) => ({ ...form, questionnaire: currentCanonical(form.questionnaire, moves) })),
      documentation: documentation.map((piece) => ({
        ...piece,
        about: currentCanonical(piece.about, moves),
      })),
    },
  };
}
