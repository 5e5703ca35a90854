import { objectOf, quote } from '../../fhir/json.js';
import type { Node } from '../node.js';
import { entryOf } from '../resolve.js';
import type { Check, Run } from '../run.js';

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));

const TAGS = words(
  'a abbr acronym address area b bdo big blockquote br caption cite code col colgroup dd dfn div dl dt em h1 h2 h3 h4 h5 h6 hr i img kbd li map ol p pre q samp small span strong sub sup table tbody td tfoot th thead tr tt ul var',
);
const ATTRIBUTES = words(
  'abbr accesskey align alt axis bgcolor border cellhalign cellpadding cellspacing cellvalign char charoff charset cite class colspan compact coords dir frame headers height href hreflang hspace id idref ismap lang longdesc name nohref nowrap rel rev rowspan rules scope shape span src start style summary tabindex title type usemap valign value vspace width xml:lang xml:space xmlns',
);

const ROOT = /^\s*<div\s(?:[^<>]*\s)?xmlns=["']http:\/\/www\.w3\.org\/1999\/xhtml["']/;
const ATTRIBUTE = /\s+([\w:.-]+)\s*=\s*(?:"([^"<]*)"|'([^'<]*)')/y;
const BAD_ENTITY = /&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9A-Fa-f]+);)/;
const [SLASH, CLOSE, BANG, SPACE] = [0x2f, 0x3e, 0x21, 0x20];

type Scan = { fault?: string; links: string[] };

/** A scanner and not an XML library: narratives are most of a typical Bundle's bytes. */
function scan(div: string): Scan {
  const links: string[] = [];
  const fault = (text: string): Scan => ({ fault: text, links });
  if (!ROOT.test(div)) return fault('Expected a div element in the XHTML namespace (txt-1)');
  if (div.includes('&') && BAD_ENTITY.test(div))
    return fault('Expected & only in a numeric or XML entity, such as &amp; (txt-1)');
  const open: string[] = [];
  let content = false;
  let at = 0;
  do {
    const start = div.indexOf('<', at);
    if (start < 0) return fault(`Expected </${open.at(-1)}> before the end of the narrative (txt-1)`);
    content ||= skipSpaces(div, at) < start;
    const first = div.charCodeAt(start + 1);
    if (first === BANG) {
      const end = div.startsWith('<!--', start)
        ? '-->'
        : div.startsWith('<![CDATA[', start)
          ? ']]>'
          : undefined;
      at = end ? div.indexOf(end, start) + 3 : 0;
      if (at < start) return fault('Expected a closed comment after <! (txt-1)');
      content ||= end === ']]>';
      continue;
    }
    if (first === SLASH) {
      const name = open.pop() ?? '';
      at = skipSpaces(div, start + 2 + name.length);
      if (!div.startsWith(name, start + 2) || div.charCodeAt(at++) !== CLOSE)
        return fault(`Expected </${name}> at character ${start} (txt-1)`);
      continue;
    }
    at = start + 1;
    for (let char = first; char > SPACE && char !== CLOSE && char !== SLASH; ) char = div.charCodeAt(++at);
    const name = div.slice(start + 1, at);
    if (!TAGS.has(name))
      return fault(`Expected basic HTML formatting only, found the element ${quote(name)} (txt-1)`);
    while (div.charCodeAt(at) <= SPACE) {
      ATTRIBUTE.lastIndex = at;
      const match = ATTRIBUTE.exec(div);
      if (!match) break;
      at = ATTRIBUTE.lastIndex;
      const attribute = match[1] ?? '';
      if (!ATTRIBUTES.has(attribute) && !attribute.startsWith('xmlns:'))
        return fault(`Expected basic HTML formatting only, found the attribute ${quote(attribute)} (txt-1)`);
      if (attribute !== 'href' && attribute !== 'src') continue;
      const url = match[2] ?? match[3] ?? '';
      if (/^\s*(?:java|vb)script:/i.test(url)) return fault('Expected no script in a link (txt-1)');
      if (url.length > 1 && url.startsWith('#')) links.push(url.slice(1));
    }
    at = skipSpaces(div, at);
    if (div.charCodeAt(at) === SLASH) at++;
    else open.push(name);
    if (div.charCodeAt(at++) !== CLOSE)
      return fault(`Expected well-formed attributes on ${name} at character ${start} (txt-1)`);
    content ||= name === 'img';
  } while (open.length > 0);
  if (div.slice(at).trim() !== '') return fault('Expected nothing after the closing div (txt-1)');
  return content ? { links } : fault('Expected some text or an image in the narrative (txt-2)');
}

function skipSpaces(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) <= SPACE) at++;
  return at;
}

/** Every id, and every anchor of a narrative, anywhere in a resource. */
function anchorsIn(resource: unknown): Set<string> {
  const anchors = new Set<string>();
  const visit = (value: unknown): void => {
    if (typeof value !== 'object' || !value) return;
    const { id, div } = objectOf(value);
    if (typeof id === 'string') anchors.add(id);
    if (typeof div === 'string')
      for (const match of div.matchAll(/\s(?:name|id)\s*=\s*["']([^"']*)/g)) anchors.add(match[1] ?? '');
    for (const child of Object.values(value)) visit(child);
  };
  visit(resource);
  return anchors;
}

function leadsSomewhere(link: string, narrative: Node, run: Run): boolean {
  const scope = entryOf(narrative)?.parent ?? narrative.container;
  return run.once(anchorsIn, scope.value).has(link);
}

export const checkNarrative: Check = (node, run) => {
  const { div } = node.object;
  if (typeof div !== 'string') return;
  const { fault, links } = scan(div);
  const origin = { element: 'Narrative.div', child: 'div' };
  if (fault) run.error(node, 'narrative', `${fault}.`, origin);
  else if (!run.options.asReceiver) {
    for (const link of links) {
      if (!leadsSomewhere(link, node, run))
        run.error(
          node,
          'narrative',
          `Expected an anchor for the link ${quote(`#${link}`)}, found none.`,
          origin,
        );
    }
  }
};
