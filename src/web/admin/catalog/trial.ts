import type { TrackedType } from '../../../catalog/catalog.js';
import type { PreparedEvent } from '../../../history/record/event.js';
import { titleOf } from '../../../history/title.js';
import { extract, warningsAbout } from '../../../ingest/extract.js';
import { failedDeliveryNotFound } from '../../../ingest/failed/failed-deliveries.js';
import { storedDelivery } from '../../../ingest/failed/redact-failed.js';
import { causeOf } from '../../../ingest/receive.js';
import { stringifyJson } from '../../../json/exact-json.js';
import type { JsonValue } from '../../../json/value.js';
import { invalid, Refusal } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import { createDelivery } from '../../../plugins/delivery.js';
import type { Delivery } from '../../../plugins/plugin.js';
import { field } from '../../pages/forms.js';
import type { AdminServices } from '../../services.js';
import { multilineField } from './form-input.js';
import type { TypeForm } from './type-form.js';

const SHOWN_EVENTS = 10;
const SHOWN_DATA = 5000;

/** What to try a type on: a failed delivery if one is picked, and else what was pasted. */
export interface Sample {
  failedId: string;
  payload: string;
  headers: string;
}

interface TriedEvent extends PreparedEvent {
  title: string | null;
  preview: string | undefined;
  previousPreview: string | undefined;
}

export type Trial =
  | { events: TriedEvent[]; total: number; warnings: string[] }
  | { ignored: string; warnings: string[] }
  | { reasons: readonly string[] };

export function readSample(fields: unknown): Sample {
  return {
    failedId: field(fields, 'failed'),
    payload: multilineField(fields, 'payload'),
    headers: multilineField(fields, 'headers'),
  };
}

/** Extracts events from the sample with the unsaved settings in the form. Nothing is stored. */
export async function runTrial(services: AdminServices, form: TypeForm, sample: Sample): Promise<Trial> {
  try {
    const type = form.draft();
    if (type.pluginId === null) throw invalid('Choose a plugin first.');
    const delivery = await deliveryFor(services, type, sample);
    const extraction = await extract(type, delivery);
    const warnings = warningsAbout(type, delivery).map(({ text }) => text);
    if ('ignored' in extraction) return { ...extraction, warnings };
    const prepared = services.recorder.prepare(type, extraction, Date.now());
    const events = prepared.slice(0, SHOWN_EVENTS).map((event) => ({
      ...event,
      title: titleOf(event.data, type.titlePaths),
      preview: previewOf(event.data),
      previousPreview: previewOf(event.previous),
    }));
    return { events, total: prepared.length, warnings };
  } catch (error) {
    if (!(error instanceof Refusal) || error.kind === 'unavailable') throw error;
    return { reasons: causeOf(error).split('\n') };
  }
}

function previewOf(value: JsonValue | undefined): string | undefined {
  return value === undefined ? undefined : shorten(stringifyJson(value, 2), SHOWN_DATA);
}

async function deliveryFor(
  services: AdminServices,
  type: TrackedType,
  { failedId, payload, headers }: Sample,
): Promise<Delivery> {
  if (failedId !== '') {
    const found = await services.failedDeliveries.find(Number(failedId));
    if (!found) throw failedDeliveryNotFound(failedId);
    const delivery = storedDelivery(found.failed);
    if (!delivery) throw invalid('The body of that delivery was not kept. Paste a payload instead.');
    return delivery;
  }
  if (payload.trim() === '') throw invalid('Paste a payload to try.');
  const url = new URL(services.links.webhook(type)).pathname;
  return createDelivery({ method: 'POST', url, headers: parseHeaders(headers), body: Buffer.from(payload) });
}

function parseHeaders(text: string): Record<string, string> {
  const written = text.split('\n').filter((line) => line.trim() !== '');
  return Object.fromEntries(
    written.map((line, index) => {
      const [, name, value = ''] = /^\s*([^\s:]+)\s*:(.*)$/.exec(line) ?? [];
      if (!name) throw invalid(`Line ${index + 1} of the headers must be written as Name: value.`);
      // Pasted text is UTF-8 by now, whatever it was sent as.
      const plain = /^content-type$/i.test(name) ? value.replace(/;\s*charset=[^;]*/i, '') : value;
      return [name.toLowerCase(), plain.trim()];
    }),
  );
}
