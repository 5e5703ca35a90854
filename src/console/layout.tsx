import type { ComponentChildren, VNode } from 'preact';
import { may, type StaffAction } from '../payer/staff/roles.js';
import { usePage } from './page.js';
import { PostForm } from './parts.js';

export const STYLES = 'console.css';

const SECTIONS: readonly (readonly [name: string, path: string, needs: StaffAction])[] = [
  ['Queue', '', 'read'],
  ['Policies', '/policies', 'read'],
  ['Enrollment', '/enrollment', 'read'],
  ['Operations', '/operations', 'inspect'],
  ['Reports', '/reports', 'report'],
];

/** A title shows in a browser's history, so it names no patient. */
export function Layout({
  title,
  section,
  children,
}: Readonly<{ title: string; section?: string; children: ComponentChildren }>): VNode {
  const { root, payer, staff, isOpen } = usePage();
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${title} · ${payer}`}</title>
        <link rel="stylesheet" href={`${root}/${STYLES}`} />
        <link rel="icon" href={`${root}/icon.svg`} />
      </head>
      <body>
        <a class="skip" href="#content">
          Skip to the content
        </a>
        <header class="bar">
          <span class="brand">{payer}</span>
          <nav aria-label="Sections">
            {SECTIONS.filter(([, , needs]) => staff && may(staff, needs)).map(([name, path]) => (
              <a key={name} href={root + path} aria-current={name === section ? 'page' : undefined}>
                {name}
              </a>
            ))}
          </nav>
          {staff && <span class="who">{isOpen ? 'Demo mode: synthetic data, no sign-in' : staff.name}</span>}
          {staff && !isOpen && (
            <PostForm action="/sign-out">
              <button type="submit" class="quiet">
                Sign out
              </button>
            </PostForm>
          )}
        </header>
        <main id="content">{children}</main>
      </body>
    </html>
  );
}

export function MessagePage({ title, text }: Readonly<{ title: string; text: string }>): VNode {
  const { root, staff } = usePage();
  return (
    <Layout title={title}>
      <section class="card notice">
        <h1>{title}</h1>
        <p>{text}</p>
        <a class="button" href={root}>
          {staff ? 'Back to the queue' : 'Sign in'}
        </a>
      </section>
    </Layout>
  );
}
