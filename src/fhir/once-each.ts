/**
 * Works something out once for each object that it is asked about. Many references may lead to one large resource,
 * and reading it again for each would cost their product. The object must not change, and only it decides the result.
 */
export function onceEach<Subject extends object, More extends unknown[], Result>(
  derive: (subject: Subject, ...more: More) => Result,
): (subject: Subject, ...more: More) => Result {
  const known = new WeakMap<Subject, Result>();
  return (subject, ...more) => {
    if (!known.has(subject)) known.set(subject, derive(subject, ...more));
    return known.get(subject) as Result;
  };
}
