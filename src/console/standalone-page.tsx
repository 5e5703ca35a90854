import { readFileSync } from 'node:fs';
import type { VNode } from 'preact';
import { render } from 'preact-render-to-string';
import { packagePath } from '../platform/package-root.js';
import { STYLES } from './layout.js';

/** One file that needs nothing else, to put on the plan's website. */
export function standalonePage(title: string, content: VNode): string {
  const page = render(
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title}</title>
        <style dangerouslySetInnerHTML={{ __html: readFileSync(packagePath(`assets/${STYLES}`), 'utf8') }} />
      </head>
      <body>
        <main class="narrow">{content}</main>
      </body>
    </html>,
  );
  return `<!doctype html>${page}\n`;
}
