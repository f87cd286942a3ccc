import { promisify } from 'node:util';
import type { Request, Response } from 'express';
import { Refusal } from '../../lib/refusal.js';

/**
 * Saves the session before redirecting, or the browser could load the next page before its notice is stored.
 */
export async function redirect(
  request: Request,
  response: Response,
  link: string,
  notice?: string,
): Promise<void> {
  if (notice) request.session.notice = notice;
  await promisify(request.session.save.bind(request.session))();
  response.redirect(303, link);
}

/** Runs a form's action. If that is refused, `showForm` brings the form back with the reasons. */
export async function handleForm(
  response: Response,
  action: () => Promise<void>,
  showForm: (errors: readonly string[]) => Promise<void>,
): Promise<void> {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal) || error.status >= 500) throw error;
    response.status(error.status);
    await showForm(error.reasons);
  }
}

/** A field of a form or a query string: '' if it is missing, and the last value if it is repeated. */
export function field(fields: unknown, name: string): string {
  const value = (fields as Record<string, unknown> | undefined)?.[name];
  const last = Array.isArray(value) ? value.at(-1) : value;
  return typeof last === 'string' ? last : '';
}
