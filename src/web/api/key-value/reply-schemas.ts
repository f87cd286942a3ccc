import { z } from 'zod';

const version = z.int().describe('The number of the version.');
const time = z.int().describe('The change date in epoch seconds.');
const deleted = z.literal(true).optional().describe('This version deleted the object.');

export const revisionSchema = z
  .object({
    version,
    time,
    additions: z.record(z.string(), z.unknown()).nullable().describe('New top-level fields.'),
    removals: z
      .record(z.string(), z.unknown())
      .nullable()
      .describe('Lost top-level fields, with their last values.'),
    changes: z
      .record(z.string(), z.object({ before: z.unknown(), after: z.unknown() }))
      .nullable()
      .describe('Top-level fields with another value.'),
    deleted,
    baseline: z.literal(true).optional().describe('The oldest version left by pruning. It has no changes.'),
  })
  .meta({ id: 'Revision' });

export const stateSchema = z
  .object({
    key: z.string(),
    value: z.unknown().describe('The content, or else the last known.'),
    version,
    time,
    deleted,
  })
  .meta({ id: 'State' });
