import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';

/** One plain address: nothing that a mail header would read as a name, a list or a new line. */
const ADDRESS = /^[^\s\p{C}@<>()[\]\\,;:"]+@[^\s\p{C}@<>()[\]\\,;:"]+$/u;

/** An email address in the lower case in which it is stored and compared. */
export function parseEmail(text: string): string {
  const email = text.trim().toLowerCase();
  if (email.length > 254 || !ADDRESS.test(email)) {
    throw invalid(`"${shorten(text, 80)}" is not an email address. Write it like name@example.com.`);
  }
  return email;
}
