import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { loadSchemas } from '../../src/catalog/schemas/schemas.js';
import { Settings } from '../../src/config/settings.js';
import { parseJson } from '../../src/json/exact-json.js';
import { PathPatterns } from '../../src/json/path-pattern.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES, scratchFolder } from '../support/databases.js';

const folder = scratchFolder();
afterAll(folder.remove);

function save(schema, name = `${randomUUID()}.json`) {
  const path = join(folder.path, name);
  writeFileSync(
    path,
    typeof schema === 'string' || Buffer.isBuffer(schema) ? schema : JSON.stringify(schema),
  );
  return path;
}

function flagsOf(schemas) {
  return Object.fromEntries(
    Object.entries(schemas).flatMap(([name, fields]) =>
      Object.entries(fields).map(([field, value]) => [`chronicle.schemas.${name}.${field}`, value]),
    ),
  );
}

/** A function from JSON text to the reasons for which the one schema refuses it. */
async function load(fields, redact = '') {
  const check = await loadSchemas(new Settings({ flags: flagsOf({ s: fields }), env: {}, cwd: folder.path }));
  return (text) => {
    try {
      check({ source: 'shop', name: 'things', redact: PathPatterns.parse(redact) }, 'a', parseJson(text));
      return [];
    } catch (error) {
      if (error.status !== 422) throw error;
      return error.reasons;
    }
  };
}

describe.each(ENGINES)('schemas on %s', (engine) => {
  const chronicle = useChronicle(engine, () =>
    flagsOf({
      all: { file: save({ properties: { age: { type: 'integer' } } }) },
      users: { file: save({ required: ['email'] }), scope: 'object', pattern: 'users\\..*' },
      people: {
        file: save({ required: ['firstName'] }),
        scope: 'value',
        field: 'type',
        pattern: 'user|admin',
      },
      priced: { file: save({ required: ['currency'] }), scope: 'value', field: '/offer/price' },
      crm: { file: save({ required: ['owner'] }), in: 'crm' },
      orders: { file: save({ required: ['total'] }), in: 'shop/orders' },
    }),
  );
  const failing = async (key, body, path = '/default/objects') => {
    const reply = await chronicle.api(`/store${path}/objects/${key}`, { method: 'PUT', body });
    expect(reply.status).toBe(reply.body.errors ? 422 : 200);
    return (reply.body.errors ?? []).map((reason) => /schema "(\w+)"/.exec(reason)[1]);
  };

  it('applies every schema whose pattern matches the whole key or value', async () => {
    expect(await failing('users.1', { type: 'user', age: 'old' })).toEqual(['all', 'users', 'people']);
    expect(await failing('users.1', { type: 'user', firstName: 'Jo', email: 'jo@example.com' })).toEqual([]);
    expect(await failing('old-users.1', { type: 'users' })).toEqual([]);
    expect(await failing('abc', { offer: { price: null } })).toEqual(['priced']);
  });

  it('keeps a schema to the source or type that it names', async () => {
    expect(await failing('a', {}, (await chronicle.addType({ source: 'crm' })).path)).toEqual(['crm']);
    expect(await failing('a', {}, (await chronicle.addType({ name: 'orders' })).path)).toEqual(['orders']);
    expect(await failing('a', {}, (await chronicle.addType()).path)).toEqual([]);
  });

  it('refuses on every way in, naming schema, path and reason, and stores nothing', async () => {
    const type = await chronicle.addType();
    const object = { age: 'old' };
    const reason = 'The schema "all" fails at /age: must be integer.';
    const post = { id: randomUUID(), object_id: 'a', object, source: 'shop', type: type.tracked.name };
    for (const reply of [
      await type.send(minute(0), object),
      await chronicle.api('/version/async', { body: post }),
      await chronicle.api(`/store${type.path}/check/a`, { body: object }),
    ])
      expect([reply.status, reply.body.errors]).toEqual([422, [reason]]);
    expect(await chronicle.cli(['put', 'a', JSON.stringify(object), '--in', type.fullName])).toMatchObject({
      code: 2,
      stderr: `Error: ${reason}\n`,
    });
    expect((await type.object('a')).status).toBe(404);
  });
});

describe('validating', () => {
  const draft = (name) => `"$schema":"http://json-schema.org/${name}/schema#"`;

  it.each([
    [`{${draft('draft-04')},"id":"n.json","minimum":1,"exclusiveMinimum":true}`, '2', '1'],
    [`{${draft('draft-06')},"exclusiveMaximum":1}`, '0', '1'],
    [`{${draft('draft-07')},"if":{"type":"string"},"then":{"format":"email"}}`, '"a@example.com"', '"a"'],
    [
      `{${draft('draft-07')},"items":{"$ref":"#/definitions/n","maximum":1},"definitions":{"n":{"minimum":0}}}`,
      '[5]',
      '[-1]',
    ],
    [`{${draft('draft/2019-09')},"dependentRequired":{"a":["b"]}}`, '{"a":1,"b":1}', '{"a":1}'],
    [`{${draft('draft/2020-12')},"prefixItems":[{"type":"string"}],"items":false}`, '["a"]', '["a",1]'],
    ['{"items":[{"type":"string"}]}', '["a",1]', '[1]'],
    ['{"maximum":1,"exclusiveMaximum":true}', '0', '1'],
    ['{"pattern":"^a\\\\-\\\\_$","x-note":1,"format":"shoe-size"}', '"a-_"', '"a"'],
    ['{"type":"integer"}', '9007199254740993', '9007199254740993.5'],
    ['{"type":"integer"}', '1e400', '1e-400'],
    ['{"type":["object","null"]}', '{}', '9007199254740993'],
    ['{"maximum":9007199254740992}', '9007199254740992', '9007199254740993'],
    ['{"items":{"minimum":9007199254740993}}', '[9007199254740993,1e999999999]', '[9007199254740992]'],
    ['{"type":"number","exclusiveMinimum":0}', '1e-999999999', '-0'],
    ['{"minimum":-1.5}', '-1.49999999999999999999', '-1.50000000000000000001'],
    ['{"multipleOf":0.01}', '19.99', '19.991'],
    ['{"multipleOf":1024}', '1e999999999', '9007199254740993'],
    ['{"multipleOf":3}', '9007199254740993', '1e999999999'],
    ['{"enum":[9007199254740993,100]}', '1e2', '9007199254740992'],
    [
      '{"const":{"valueOf":[9007199254740993]}}',
      '{"valueOf":[9007199254740993]}',
      '{"valueOf":[9007199254740992]}',
    ],
    ['{"uniqueItems":true}', '[9007199254740992,9007199254740993]', '[{"a":1,"b":2},{"b":2,"a":1.0}]'],
    ['{"uniqueItems":true,"items":{"type":"string"}}', '["__proto__"]', '["__proto__","__proto__"]'],
    [
      '{"properties":{"a":{"$ref":"#"}},"maximum":9007199254740992}',
      '{"a":{"a":1}}',
      '{"a":{"a":9007199254740993}}',
    ],
    ['{"required":["__proto__","toString"]}', '{"__proto__":1,"toString":1}', '{"__proto__":1}'],
    ['{"properties":{"constructor":{"type":"string"}}}', '{}', '{"constructor":1}'],
    [
      '{"properties":{"__proto__":{"maximum":1}},"additionalProperties":false}',
      '{"__proto__":1}',
      '{"__proto__":9007199254740993}',
    ],
    ['{"patternProperties":{"__proto__":{"type":"string"}}}', '{"a__proto__":""}', '{"a__proto__":1}'],
    ['{"dependencies":{"__proto__":["b"]}}', '{"__proto__":1,"b":1}', '{"__proto__":1}'],
    ['{"additionalProperties":false}', '{}', '{"__proto__":1}'],
    ['{"patternProperties":{"^a":{}},"unevaluatedProperties":false}', '{"a":1}', '{"toString":1}'],
    [
      '{"anyOf":[{"properties":{"a":{"const":1}}},{"required":["b"]}],"unevaluatedProperties":false}',
      '{"a":1}',
      '{"a":1,"__proto__":1}',
    ],
    ['{"items":{"contains":{"const":1}}}', '[[1],[1]]', '[[1],[]]'],
    ['{"prefixItems":[true,{"type":"string"}],"contains":{"const":1}}', '[1]', '[2]'],
    [`{${draft('draft-07')},"items":[true,{"type":"string"}],"contains":{"const":1}}`, '[1]', '[2]'],
    ['{"propertyNames":{"enum":["a"]}}', '{"a":9007199254740993}', '{"b":1}'],
  ])('has %s accept %s and refuse %s', async (schema, good, bad) => {
    const reasons = await load({ file: save(schema) });
    expect(reasons(good)).toEqual([]);
    expect(reasons(bad)).not.toEqual([]);
  });

  it('follows references to the files beside a schema, in any ordinary encoding', async () => {
    save(Buffer.from('\ufeff{"$defs":{"city":{"enum":["Zürich"]}}}', 'utf16le'), 'some places.json');
    for (const $id of [undefined, 'https://example.com/schemas/user.json', 'user.json']) {
      const file = save(
        { $id, properties: { city: { $ref: 'some%20places.json#/$defs/city' } } },
        'the usér.json',
      );
      const reasons = await load({ file });
      expect(reasons('{"city":"Zürich"}')).toEqual([]);
      expect(reasons('{"city":"Bern"}')).toEqual(['The schema "s" fails at /city: must be "Zürich".']);
    }
  });

  it('names a missing or unwanted field, but nothing inside a redacted value', async () => {
    const closed = { additionalProperties: false };
    const reasons = await load(
      { file: save({ ...closed, required: ['vault'], properties: { vault: closed } }) },
      '/vault',
    );
    expect(reasons('{}')).toEqual([`The schema "s" fails at /vault: must have required property 'vault'.`]);
    expect(reasons('{"vault":{},"a/b":1}')[0]).toContain('at /a~1b:');
    expect(reasons('{"vault":{"hunter2":1}}')[0]).toContain('at /vault:');
  });

  it.each([
    [{ file: 'missing.json' }, /chronicle.schemas.s.file.*no such file/],
    [{ schema: '{"type":' }, /not valid JSON/],
    [{ schema: '[]' }, /must hold a JSON object/],
    [{ schema: '{"type":"text"}' }, /chronicle.schemas.s.file.*type must be/],
    [{ schema: '{"minimum":"1"}' }, /minimum must be number/],
    [{ schema: '{"multipleOf":0}' }, /multipleOf must be > 0/],
    [{ schema: '{"pattern":"("}' }, /Invalid regular expression/],
    [{ schema: '{"$async":true,"type":"string"}' }, /async/],
    [{ schema: '{"$ref":"#/nowhere"}' }, /nowhere/],
    [{ schema: '{"$ref":"urn:example:other"}' }, /never fetched/],
    [{ schema: `{${draft('draft-03')}}` }, /drafts 4 to 2020-12/],
    [{ scope: 'object', pattern: 'a' }, /has no file/],
    [{ schema: '{}', scope: 'key' }, /scope must be object or value, not "key"/],
    [{ schema: '{}', scope: 'object' }, /pattern must be set/],
    [{ schema: '{}', scope: 'value' }, /field must be set/],
    [{ schema: '{}', pattern: 'a' }, /scope must be object or value/],
    [
      { schema: '{}', scope: 'object', pattern: '(' },
      /chronicle.schemas.s.pattern is not a regular expression/,
    ],
  ])('stops the start for %j', async ({ schema, ...fields }, reason) => {
    await expect(load({ ...(schema && { file: save(schema) }), ...fields })).rejects.toThrow(reason);
  });
});
