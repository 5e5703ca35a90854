/** Decodes base64 that may be wrapped. Buffer alone skips whatever it does not understand. */
export function fromBase64(value: unknown): Buffer | undefined {
  if (typeof value !== 'string') return undefined;
  const text = value.replace(/\s+/g, '').replace(/={1,2}$/, '');
  return text && !/[^A-Za-z0-9+/]/.test(text) ? Buffer.from(text, 'base64') : undefined;
}
