// How an operation declares what its answer reads. `tolerance.ts` has the rule that follows from it.
import { textOf } from '../../fhir/json.js';
import type { Node } from '../../validation/node.js';
import { resolveReference } from '../../validation/resolve.js';
import type { Run } from '../../validation/run.js';

/**
 * For each resource type, datatype or backbone element, the elements that are read, with spaces between them.
 * `Resource` stands for the resource types that are not listed. An extension is named by the end of its URL, as
 * `extension:certificationType`, and a parameter or part by its name. A name may end in a mark:
 *
 * - none: any value that R4 allows is understood, if it is of a type that the profile allows.
 * - `?`: and so is its absence, though R4 requires it.
 * - `+`: and so is any type that R4 allows.
 * - `~`: a concept, which is understood if it meets the profile's binding or has a code in a system that we know.
 * - `!`: the answer is right only if the profile's rules hold too.
 * - `=`: as `!`, but it may be absent where only the profile requires it.
 * - `*`: as `!`, for all that lies beneath it, listed or not. Alone, it stands for every element.
 * - `-`: not read, though a wider entry says so.
 *
 * `$key` names an invariant that must hold, and `closed` says that an unknown element may stand for one that is read,
 * though it resembles none.
 */
export type ReadsTable = Readonly<Record<string, string>>;

/** `url` is an extension that is looked at only to see that it is not one that is read. */
export type Mark = '' | '?' | '+' | '~' | '!' | '=' | '*' | 'url';

/**
 * What is read of a datatype, unless the operation says otherwise. A `!` or `=` on the element holds for
 * these parts too.
 */
const DATATYPES: ReadsTable = {
  Attachment: 'contentType data',
  CodeableConcept: 'coding',
  Coding: 'system code',
  Extension: 'url value',
  HumanName: 'family given suffix',
  Identifier: 'system value',
  Money: 'closed value currency',
  Period: 'closed start end $per-1',
  Quantity: 'closed value comparator unit code $sqty-1',
  Range: 'closed low high $rng-2',
  Reference: 'reference identifier',
  Timing: 'event repeat',
  'Timing.repeat': 'bounds count countMax',
  'QuestionnaireResponse.item': 'linkId answer item',
  'QuestionnaireResponse.item.answer': 'value item',
};

type Listing = Readonly<{
  marks: ReadonlyMap<string, Mark | '-'>;
  /** The elements of which only some occurrences are named. */
  selective: ReadonlySet<string>;
}>;

function listingOf(written: string): Listing {
  const entries = written.split(/\s+/).map((word): [string, Mark | '-'] => {
    const [, name = '', mark = ''] = /^(.*?)([?+~!=*-]?)$/.exec(word) ?? [];
    return [name, mark as Mark | '-'];
  });
  return {
    marks: new Map(entries),
    selective: new Set(entries.flatMap(([name]) => (name.includes(':') ? name.split(':', 1) : []))),
  };
}

/** An extension's URL without its base and version, or a parameter's name. */
function selectorOf({ type, object }: Node): string | undefined {
  return type === 'Extension'
    ? textOf(object.url)
        ?.replace(/\|.*/s, '')
        .replace(/^.*\/(extension-)?/s, '')
    : textOf(object.name);
}

/** What one operation reads of its body. */
export class Reads {
  private readonly listings: ReadonlyMap<string, Listing>;

  /**
   * @param entries the types of entry or parameter that are read wherever they stand, if not all are. Any other
   * resource is read only when a reference that is read leads to it.
   */
  constructor(
    table: ReadsTable,
    private readonly entries?: readonly string[],
  ) {
    this.listings = new Map(
      Object.entries({ ...DATATYPES, ...table }).map(([type, written]) => [type, listingOf(written)]),
    );
  }

  /** How a value is read, or undefined if it is not. For a resource, how its place in the body is. */
  markOf(node: Node, run: Run): Mark | undefined {
    const { parent, field } = node;
    return parent && field ? this.markIn(parent, field.element.name, run, node) : '!';
  }

  /** How an element of a value is read, whether it is there or not. */
  markIn(parent: Node, name: string, run: Run, occurrence?: Node): Mark | undefined {
    const outer = this.markWithin(parent, run);
    return outer === undefined ? undefined : this.step(parent, outer, name, occurrence);
  }

  /** Whether a value is read, and its type lists this word. */
  lists(node: Node, word: string, run: Run): boolean {
    const mark = this.markWithin(node, run);
    return mark !== undefined && this.step(node, mark === '*' ? mark : '', word) !== undefined;
  }

  /** The elements that are read of a resource type. */
  namesIn(type: string): string[] {
    return [...(this.listings.get(type)?.marks.keys() ?? [])];
  }

  private markWithin(node: Node, run: Run): Mark | undefined {
    if (node.shape.kind !== 'resource') return this.markOf(node, run);
    let root = node;
    while (root.parent) root = root.parent;
    return run.once(this.resourcesRead, run)(root).has(node.value) ? '' : undefined;
  }

  private step({ shape }: Node, outer: Mark, name: string, occurrence?: Node): Mark | undefined {
    if (outer === '*') return outer;
    if (outer === 'url') return name === 'url' ? '' : undefined;
    const listing =
      this.listings.get(shape.name) ??
      (shape.kind === 'resource' ? this.listings.get('Resource') : undefined);
    if (!listing) return undefined;
    const { marks, selective } = listing;
    const isSelective = selective.has(name);
    const mark =
      (isSelective && occurrence ? marks.get(`${name}:${selectorOf(occurrence)}`) : undefined) ??
      marks.get(name) ??
      marks.get('');
    if (mark === undefined) return isSelective ? 'url' : undefined;
    if (mark === '-') return undefined;
    return mark === '' && (outer === '!' || outer === '=') && shape.name in DATATYPES ? '!' : mark;
  }

  /** Finds the resources that are read, once for each body of a run. */
  private readonly resourcesRead = (run: Run): ((root: Node) => ReadonlyMap<unknown, Node>) => {
    const find = (root: Node): Map<unknown, Node> => {
      const found = new Map([[root.value, root]]);
      // The map grows as it is read.
      for (const resource of found.values()) this.collect(resource, '', found, run);
      return found;
    };
    return (root) => run.once(find, root);
  };

  private collect(node: Node, outer: Mark, found: Map<unknown, Node>, run: Run): void {
    for (const key in node.object) {
      const field = node.shape.fields.get(key);
      if (!field || field.primitive) continue;
      for (const child of node.occurrences(field.element)) {
        const mark = this.step(node, outer, field.element.name, child);
        if (mark === undefined) continue;
        const isResource = child.shape.kind === 'resource';
        const target = isResource
          ? (this.entries?.includes(child.type) ?? true) && child
          : child.type === 'Reference' && resolveReference(child, run);
        if (target && !found.has(target.value)) found.set(target.value, target);
        if (!isResource) this.collect(child, mark, found, run);
      }
    }
  }
}
