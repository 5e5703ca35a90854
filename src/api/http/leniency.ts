import type { Message } from '../../profiles/message.js';
import type { CommonDeps, Exchange } from './operation.js';

/**
 * Whether to validate leniently. The first to choose wins: the request, the client's registration, the plan,
 * the operation.
 */
export function isLenient(
  { isAdvice = false }: Pick<Message, 'isAdvice'>,
  { request, caller }: Pick<Exchange, 'request' | 'caller'>,
  { plan }: Pick<CommonDeps, 'plan'>,
): boolean {
  if (/\bhandling\s*=\s*"?strict\b/i.test(String(request.headers.prefer))) return false;
  const said = [caller, plan.settings.validation].find(({ lenient, strict }) => lenient || strict);
  return said ? said.lenient : isAdvice;
}
