import type { Node } from '../node.js';
import { resolveReference } from '../resolve.js';
import type { Run } from '../run.js';
import { isOfType } from './types.js';

export type Step = Readonly<{ kind: 'child' | 'extension' | 'resolve' | 'ofType'; name: string }>;

const STEP =
  /\s*\.?(?:\$this|resolve\(\)|extension(?:\(|\.where\(url\s*=\s*)['"]([^'"]+)['"]\)|(?:ofType|as)\((?:FHIR\.)?(\w+)\)|as\s+(\w+)|(\w+)(?:\[x\])?(?![\w(]))/y;

/** Undefined for a path outside the small FHIRPath that discriminators may use. */
export function parseSteps(path: string): Step[] | undefined {
  const steps: Step[] = [];
  STEP.lastIndex = 0;
  while (STEP.lastIndex < path.length) {
    const match = STEP.exec(path);
    if (!match) return undefined;
    const [text, url, type, cast, child] = match;
    if (url) steps.push({ kind: 'extension', name: url });
    else if (type ?? cast) steps.push({ kind: 'ofType', name: type ?? cast ?? '' });
    else if (child) steps.push({ kind: 'child', name: child });
    else if (text.endsWith('resolve()')) steps.push({ kind: 'resolve', name: '' });
  }
  return steps;
}

/** The nodes that a path leads to in the instance. */
export function select(start: Node, steps: readonly Step[], run: Run): readonly Node[] {
  let nodes: readonly Node[] = [start];
  for (const step of steps) {
    const [only] = nodes;
    nodes =
      only && nodes.length === 1 ? take(only, step, run) : nodes.flatMap((node) => take(node, step, run));
  }
  return nodes;
}

function take(node: Node, { kind, name }: Step, run: Run): readonly Node[] {
  switch (kind) {
    case 'child':
      return node.get(name);
    case 'extension':
      return node.get('extension').filter(({ object }) => object.url === name);
    case 'ofType':
      return isOfType(node, name) ? [node] : [];
    case 'resolve': {
      const target = resolveReference(node, run);
      return target ? [target] : [];
    }
  }
}
