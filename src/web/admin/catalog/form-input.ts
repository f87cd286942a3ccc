import type { Request } from 'express';
import { invalid } from '../../../lib/refusal.js';
import type { Totals } from '../../../search/index/counts.js';
import { field } from '../../pages/forms.js';

/** To delete a source or type that has versions, the admin must type its name. */
export function checkConfirmation(request: Request, name: string, { versions }: Totals): void {
  if (versions > 0 && field(request.body, 'name').trim().normalize() !== name.trim().normalize())
    throw invalid(`Nothing was deleted. To confirm, type the name exactly: ${name}`);
}

/** Trims the name, unless it is unchanged: saving must not rename what already has spaces around its name. */
export function readNameAndDescription(
  body: unknown,
  current?: { name: string },
): { name: string; description: string } {
  const name = field(body, 'name');
  return {
    name: name === current?.name ? name : name.trim(),
    description: multilineField(body, 'description'),
  };
}

/** A textarea's value, with the browser's CRLF line breaks turned back into LF. */
export function multilineField(body: unknown, name: string): string {
  return field(body, name).replaceAll('\r\n', '\n');
}
