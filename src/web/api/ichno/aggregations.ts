import { z } from 'zod';
import type { TrackedType } from '../../../catalog/catalog.js';
import { MAX_NESTING } from '../../../json/exact-json.js';
import { isObject, type JsonValue } from '../../../json/value.js';
import { invalid } from '../../../lib/refusal.js';
import type { Aggregation, AggregationResult } from '../../../search/aggregations/aggregate.js';
import { parseDateFormat } from '../../../search/aggregations/date-format.js';
import {
  byDate,
  byLabel,
  byProperty,
  type Grouping,
  INTERVALS,
} from '../../../search/aggregations/groupings.js';
import { parsePropertyPath } from '../../../search/aggregations/property-path.js';
import { readAs } from '../parameters.js';
import { jsonPath, optional, wholeNumber } from './fields.js';

const MAX_LEVELS = 3;
const MAX_PER_LEVEL = 10;
const DEFAULT_SIZE = 10;
const DEFAULT_FORMAT = "yyyy-MM-dd'T'HH:mm:ss.SSSX";

const size = optional(wholeNumber(1, 1000)).describe(
  `The most buckets to return. Left out, it is ${DEFAULT_SIZE}.`,
);

const dateParameters = z.strictObject({
  interval: optional(z.enum(INTERVALS)).describe('In UTC, with weeks from Monday. Left out, it is Day.'),
  format: optional(z.string().max(100).pipe(readAs(parseDateFormat))).describe(
    "How a bucket's start is written as its key, such as yyyy-MM. Left out, it is ISO 8601.",
  ),
});

const propertyParameters = z.strictObject({
  jsonPath: optional(jsonPath),
  depth: optional(wholeNumber(0, MAX_NESTING)).describe(
    'How many levels below jsonPath, or below the top-level fields, have buckets of their own. Left out, all do.',
  ),
  size,
});

const labelParameters = z.strictObject({
  name: optional(z.string()).describe('The label whose values are counted. Left out, all labels are.'),
  size,
});

type AggregationRequests = Record<string, AggregationRequest>;

type AggregationRequest = { aggregations?: AggregationRequests | undefined } & (
  | { aggregationType: 'VersionDateHistogram'; parameters?: z.output<typeof dateParameters> | undefined }
  | { aggregationType: 'Property'; parameters?: z.output<typeof propertyParameters> | undefined }
  | { aggregationType: 'LabelValue'; parameters?: z.output<typeof labelParameters> | undefined }
);

function aggregationVariant(name: AggregationRequest['aggregationType'], parameters: z.ZodType): z.ZodObject {
  return z.strictObject({
    aggregationType: z.literal(name),
    aggregationTarget: optional(z.string()).describe('It has no effect: the target is always versions.'),
    parameters: optional(parameters),
    aggregations: optional(z.lazy(() => aggregationsSchema)).describe(
      `These run in each bucket, ${MAX_LEVELS} levels deep at most.`,
    ),
  });
}

const requestSchema = z
  .discriminatedUnion('aggregationType', [
    aggregationVariant('VersionDateHistogram', dateParameters),
    aggregationVariant('Property', propertyParameters),
    aggregationVariant('LabelValue', labelParameters),
  ])
  .meta({ id: 'Aggregation' }) as z.ZodType as z.ZodType<AggregationRequest>;

export const aggregationsSchema: z.ZodType<AggregationRequests> = z.preprocess(
  (input, context) => {
    // Zod would silently drop a `__proto__` key.
    if (isObject(input as JsonValue) && Object.hasOwn(input as object, '__proto__'))
      context.addIssue({ code: 'custom', message: '__proto__ cannot be the name of an aggregation' });
    return input;
  },
  z.record(z.string(), requestSchema),
);

export const resultSchema: z.ZodType<AggregationResult> = z
  .object({
    key: z.string().nullable().describe("A bucket's date, property or value. Null for a whole aggregation."),
    label: z.string().optional().describe('The label that the key is a value of, if the request named none.'),
    count: z.int().describe("A bucket's versions. For a whole aggregation, the sum over its results."),
    results: z
      .array(z.lazy(() => resultSchema))
      .nullable()
      .describe("An aggregation's buckets."),
    aggregations: z
      .record(
        z.string(),
        z.lazy(() => resultSchema),
      )
      .nullable()
      .describe("A bucket's nested aggregations."),
  })
  .meta({ id: 'AggregationResult' });

/** `field` is the requests' path in the body, for error messages. */
export async function parseAggregations(
  requests: AggregationRequests | undefined,
  types: readonly TrackedType[],
  field = 'aggregations',
  level = 1,
): Promise<Aggregation[]> {
  const entries = Object.entries(requests ?? {});
  if (entries.length > 0 && level > MAX_LEVELS)
    throw invalid(`${field}: is nested deeper than the limit of ${MAX_LEVELS} levels`);
  if (entries.length > MAX_PER_LEVEL)
    throw invalid(`${field}: has more than the limit of ${MAX_PER_LEVEL} aggregations`);
  const aggregations: Aggregation[] = [];
  for (const [name, request] of entries) {
    aggregations.push({
      name,
      grouping: await parseGrouping(request, types, `${field}.${name}.parameters`),
      nested: await parseAggregations(
        request.aggregations,
        types,
        `${field}.${name}.aggregations`,
        level + 1,
      ),
    });
  }
  return aggregations;
}

async function parseGrouping(
  { aggregationType, parameters }: AggregationRequest,
  types: readonly TrackedType[],
  field: string,
): Promise<Grouping> {
  switch (aggregationType) {
    case 'VersionDateHistogram':
      return byDate(parameters?.interval ?? 'Day', parameters?.format ?? parseDateFormat(DEFAULT_FORMAT));
    case 'LabelValue':
      return byLabel(parameters?.name, parameters?.size ?? DEFAULT_SIZE);
    case 'Property':
      return byProperty(types, {
        path: await parsePropertyPath(parameters?.jsonPath ?? '$', `${field}.jsonPath`),
        depth: parameters?.depth,
        size: parameters?.size ?? DEFAULT_SIZE,
      });
  }
}
