import { Router } from 'express';
import {
  COMMON_FAILURES,
  type Content,
  type DescribedOperation,
  openApiDocument,
} from '../api/openapi/document.js';
import { componentName, type JsonSchema } from '../api/openapi/json-schemas.js';
import { type Field, fieldOf, type Outline, outlineOf } from '../api/openapi/outline.js';
import type { PageServices } from '../services.js';
import { sendPage } from './views.js';

type Components = Record<string, JsonSchema>;

interface ReferenceEntry extends Pick<DescribedOperation, 'operationId' | 'summary' | 'description'> {
  group: string;
  method: string;
  path: string;
  scopes: string[];
  parameters: Field[];
  body: Outline | undefined;
  replies: { status: string; description: string; body: Outline | undefined }[];
}

export function apiReferencePage(services: PageServices): Router {
  return Router().get('/-/api', (_request, response) => {
    const { info, tags, paths, components } = openApiDocument(services.settings.basePath);
    const entries = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) =>
        referenceEntry(method, path, operation, components.schemas),
      ),
    );
    return sendPage(response, 'pages/api/reference', {
      title: 'API reference',
      info,
      groups: tags.map(({ name }) => ({ name, entries: entries.filter(({ group }) => group === name) })),
      failures: COMMON_FAILURES,
      components: Object.entries(components.schemas)
        .map(([name, schema]) => ({ name, ...outlineOf(schema) }))
        .sort((one, other) => one.name.localeCompare(other.name)),
    });
  });
}

function referenceEntry(
  method: string,
  path: string,
  operation: DescribedOperation,
  components: Components,
): ReferenceEntry {
  const { operationId, summary, description, tags, security, parameters, requestBody, responses } = operation;
  return {
    operationId,
    summary,
    description,
    group: tags[0],
    method,
    path,
    scopes: security[0]?.bearer ?? [],
    parameters: parameters.map(({ name, schema, description, required }) =>
      fieldOf(name, { ...schema, description }, required),
    ),
    body: bodyOf(requestBody?.content, components),
    // The failures that every route shares are listed once, at the top.
    replies: Object.entries(responses).flatMap(([status, reply]) =>
      '$ref' in reply ? [] : [{ status, description: reply.description, body: bodyOf(reply.content) }],
    ),
  };
}

/** If the body refers to one of `components`, its fields are shown in place of a link. */
function bodyOf(content: Content = {}, components: Components = {}): Outline | undefined {
  const [mediaType, { schema } = {}] = Object.entries(content)[0] ?? [];
  if (mediaType === undefined) return undefined;
  return mediaType === 'application/json' && schema
    ? outlineOf(components[componentName(schema) ?? ''] ?? schema)
    : { type: [{ text: mediaType }], description: '', variants: [] };
}
