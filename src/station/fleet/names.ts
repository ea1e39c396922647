/** What a fleet calls things on its NATS servers. No name that a user chose becomes part of a subject as it is. */
import { Buffer } from "node:buffer";

export const RECORD_STREAM = "EARSHOT_RECORDS";
export const ORBIT_BUCKET = "earshot_orbits";
export const SOLVER_BUCKET = "earshot_solvers";

export function bucketStream(bucket: string): string {
  return `KV_${bucket}`;
}

export function bucketSubject(bucket: string, key: string): string {
  return `$KV.${bucket}.${key}`;
}

/** Either part may be `*`. */
export function recordSubject(partition: number | string, originId: string): string {
  return `earshot.records.${partition}.${originId}`;
}

/** The station under whose subject a batch stands, which the servers' rights keep to that station. */
export function originOfSubject(subject: string): string {
  return subject.slice(subject.lastIndexOf(".") + 1);
}

/** Each member gets its replies under a prefix of its own, so that rights can keep it from others'. */
export function inboxOf(originId: string): string {
  return `_INBOX_${originId}`;
}

/** A signal's result is kept twice: in `brief` for stations, and in `full` for the other solvers. */
export type ResultForm = "brief" | "full";

export function resultKey(form: ResultForm, signal: string): string {
  return `${form}.${Buffer.from(signal).toString("base64url")}`;
}

/** Under this a solver tells a station that its batches are not used. Either part may be `*`. */
export function noticeKey(originId: string, solverId: string): string {
  return `refused.${originId}.${solverId}`;
}

/** Of a key, or of a subject that ends in one. */
export function signalOfKey(key: string): string {
  return Buffer.from(key.slice(key.lastIndexOf(".") + 1), "base64url").toString();
}
