export const MIN_STORE_BYTES = 8e6;

export interface StoreSettings {
  readonly directory: string;
  readonly windowS: number;
  readonly maxBytes: number;
  /** It holds part of what is kept safe elsewhere, so it is one of many, and need not survive a power cut. */
  readonly isCopy?: boolean;
}
