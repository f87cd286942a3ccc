import { _, type Ajv, type CodeKeywordDefinition } from 'ajv';

/**
 * Mends two ways in which an array passes Ajv's `contains` unchecked: when it is shorter than the tuple beside that
 * keyword, and when it is empty and gets the verdict of the array before it.
 */
export function mendContains(ajv: Ajv): void {
  const original = ajv.getKeyword('contains') as CodeKeywordDefinition;
  ajv.removeKeyword('contains').addKeyword({
    ...original,
    before: ajv.getKeyword('prefixItems') ? 'prefixItems' : 'additionalItems',
    code(context): void {
      const { minContains: min = 1, maxContains: max } = context.parentSchema;
      context.setParams({ min, max });
      if (min > 0) context.fail(_`${context.data}.length === 0`);
      original.code(context);
    },
  });
}
