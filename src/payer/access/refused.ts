/** Why the core did not do what was asked, in words for the caller. Each channel gives it its own form. */
export type Refused = Readonly<{
  /** `conflict`: it came too late for the state. `invalid`: it could never apply. */
  refused: 'conflict' | 'invalid' | 'incomplete' | 'forbidden' | 'too-large' | 'throttled';
  text: string;
  /** How long to wait, when throttled. */
  seconds?: number;
}>;

export const isRefused = (result: object): result is Refused => 'refused' in result;
