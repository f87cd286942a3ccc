import type { VersionInfo } from '../../../history/tables/versions.js';
import { shorten } from '../../../lib/text.js';

/** What the head of a version's entry shows, with each text cut to fit. */
export interface Byline
  extends Pick<
    VersionInfo,
    'number' | 'action' | 'changeDate' | 'receivedAt' | 'senderDate' | 'late' | 'baseline'
  > {
  event: string | undefined;
  editor: string | undefined;
  labels: string[];
}

const MAX_LABELS = 8;

export function bylineOf(version: VersionInfo): Byline {
  const { number, action, changeDate, receivedAt, senderDate, late, baseline, event, changedBy, labels } =
    version;
  const texts = Object.entries(labels).map(
    ([name, value]) => `${shorten(name, 30)}: ${shorten(String(value), 60)}`,
  );
  return {
    number,
    action,
    changeDate,
    receivedAt,
    senderDate,
    late,
    baseline,
    event: event && event.toLowerCase() !== action ? shorten(event, 60) : undefined,
    editor: changedBy ? shorten(changedBy, 80) : undefined,
    labels: texts.length > MAX_LABELS ? [...texts.slice(0, MAX_LABELS), '…'] : texts,
  };
}
