import { arch, availableParallelism, cpus, platform, totalmem } from 'node:os';

export function describeMachine() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const processor = `${cpus()[0]?.model.trim() ?? arch()}, ${availableParallelism()} cores`;
  return `${processor}, ${memory}, ${platform()} ${arch()}, Node ${process.versions.node}`;
}

export const figure = (number) => number.toLocaleString('en-US', { maximumSignificantDigits: 3 });

/** Prints Markdown, so that a table can go into the docs as it is. */
export function printTable(title, header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column].length)));
  const pad = (cell, column) => (column ? cell.padStart(widths[column]) : cell.padEnd(widths[column]));
  const lines = [header, widths.map((width) => '-'.repeat(width)), ...rows];
  console.log(`\n${title}\n\n${lines.map((cells) => `| ${cells.map(pad).join(' | ')} |`).join('\n')}\n`);
}

export function printTarget(target, isMet, found) {
  console.log(`${isMet ? 'Met' : 'NOT MET'}: ${target} (${found})`);
}
