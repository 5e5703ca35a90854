/** Why a use case refused, in words for the caller. Each API, and the console, turns it into its own response. */
export type Refused = Readonly<{
  /** `conflict`: the record's present state does not allow the request. `invalid`: no state would. */
  refused: 'conflict' | 'invalid' | 'incomplete' | 'forbidden' | 'too-large' | 'throttled';
  text: string;
  /** How long to wait, when throttled. */
  seconds?: number;
}>;

export const isRefused = (result: object): result is Refused => 'refused' in result;

export const conflict = (text: string): Refused => ({ refused: 'conflict', text });
export const invalid = (text: string): Refused => ({ refused: 'invalid', text });
