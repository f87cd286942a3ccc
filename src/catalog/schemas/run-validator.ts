import type { ValidateFunction } from 'ajv';
import type { JsonValue } from '../../json/value.js';

/** Checks an item of an array. A value needs a parent, through which an exact number is found again. */
export function runValidator(validate: ValidateFunction, parentData: JsonValue[], index: number): boolean {
  const rootData = parentData[index] as object;
  return validate(rootData, {
    instancePath: '',
    parentData,
    parentDataProperty: index,
    rootData,
    dynamicAnchors: {},
  });
}
