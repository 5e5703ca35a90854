import type { Certificate } from './certificate.js';

/** `invalid` is a fault of integrity or form. `untrusted` is intact, but its certificate or signer is refused. */
export type SignatureStatus = 'verified' | 'intact' | 'invalid' | 'untrusted' | 'electronic' | 'unsigned';

export type Signer = Readonly<{
  subject: string;
  issuer: string;
  /** SHA-256, as `openssl x509 -fingerprint -sha256` prints it. */
  fingerprint: string;
  /** The signing time as the signer states it, which is not verified. */
  signedAt?: string;
  /** The resource type, or the path of the signed item, such as `item[2]`. */
  covers: string;
}>;

/** Plain JSON, as it is stored with the document. */
export type SignatureCheck = Readonly<{
  status: SignatureStatus;
  /** Whether an intact digital signature covers the whole resource, and not only some of its items. */
  whole: boolean;
  /** The cause of `invalid` or `untrusted`. It quotes nothing of the resource. */
  reason?: string;
  /** The FHIRPath of the failing signature, below the resource. */
  place?: string;
  /** Empty unless every digital signature is intact. */
  signers: readonly Signer[];
}>;

export type Anchor = Certificate;

export type Sender = Readonly<{
  /** NPIs and TINs. */
  ids: readonly string[];
  /** Values of the subject's CN or O, or of a subject alternative name. */
  names: readonly string[];
}>;

export type Trust = Readonly<{
  anchors: readonly Anchor[];
  at: Date;
  /** Who may have signed. Without it, identity is checked against `Signature.who` only. */
  sender?: Sender;
  /** Leaves out the chain and the identity, so that the best result is `intact`. */
  integrityOnly?: boolean;
}>;

/** Bounds on the work that one resource can cause. */
export const LIMITS = {
  signatures: 20,
  certificates: 6,
  certificateBytes: 16_384,
  headerCharacters: 200_000,
} as const;

/** A fault of integrity or form. It stays inside this folder: its message becomes the check's `reason`. */
export class InvalidSignature extends Error {}
