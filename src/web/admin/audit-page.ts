import type { RequestHandler } from 'express';
import { invalid } from '../../lib/refusal.js';
import { field } from '../pages/forms.js';
import { sendPage } from '../pages/views.js';
import type { AdminServices } from '../services.js';

const PAGE_SIZE = 50;

export function auditPage({ listAudit }: AdminServices): RequestHandler {
  return async (request, response) => {
    const before = field(request.query, 'before');
    if (!/^\d{0,15}$/.test(before)) throw invalid('"before" must be the number of an entry.');
    const found = await listAudit(before ? Number(before) : undefined, PAGE_SIZE + 1);
    const entries = found.slice(0, PAGE_SIZE);
    await sendPage(response, 'admin/audit', {
      title: 'Audit log',
      entries,
      isFirstPage: before === '',
      older: found.length > PAGE_SIZE ? entries.at(-1)?.id : undefined,
    });
  };
}
