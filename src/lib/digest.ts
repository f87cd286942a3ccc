import { hash } from 'node:crypto';

/** The first bytes of a SHA-256 hash. */
export function digestOf(content: string | Buffer, length = 16): Buffer {
  return hash('sha256', content, 'buffer').subarray(0, length);
}
