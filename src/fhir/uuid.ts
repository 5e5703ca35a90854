export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Whether text is a UUID as this server writes them, and so safe to compare with a uuid column. */
export function isUuid(text: string): boolean {
  return UUID.test(text);
}
