import { parseJson } from '../json/exact-json.js';
import { childOf, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';

// Rewrites the documents of Lexical, ProseMirror and Strapi's blocks as the tree that rich-text.ts reads: blocks have
// `type` and `children`, spans have `value` and `marks`, and whatever else an editor can set is under `data`.

/** By bit, in a Lexical text node's `format`. */
const LEXICAL_MARKS =
  'bold italic strikethrough underline code subscript superscript highlight lowercase uppercase capitalize'.split(
    ' ',
  );
const LEXICAL_TEXT = /^(?:text|extended-text|tab|code-highlight)$/;
/** Lexical works these out from the text, so they change with edits that already show. */
const LEXICAL_DERIVED = ['version', 'direction', 'textFormat', 'textStyle', 'detail', 'highlightType'];
const LEXICAL_DEFAULTS = new Map<string, JsonValue>(Object.entries({ indent: 0, start: 1, mode: 'normal' }));
const PROSEMIRROR_ROOT_KEYS = ['type', 'content', 'attrs', 'version'];
const STRAPI_BLOCKS = /^(?:paragraph|heading|list|quote|code|image)$/;
const LINE_BREAK: JsonObject = { type: 'span', value: '\n' };

/** If a value is in one of the formats, a function that makes its tree. Recognising one is much cheaper than that. */
export function editorTree(value: JsonValue | undefined): (() => JsonValue) | undefined {
  if (Array.isArray(value)) {
    const isBlocks = value.length > 0 && value.every((block) => isParent(block, STRAPI_BLOCKS, 'children'));
    return isBlocks ? () => fromStrapi({ type: 'root', children: value }) : undefined;
  }
  const document = typeof value === 'string' ? parseLexical(value) : value;
  if (!isObject(document)) return undefined;
  const root = childOf(document, 'root');
  if (isParent(root, /^root$/, 'children') && Object.keys(document).length === 1)
    return () => fromLexical(root);
  const isProseMirror =
    isParent(document, /^doc$/, 'content') &&
    Object.keys(document).every((key) => PROSEMIRROR_ROOT_KEYS.includes(key));
  return isProseMirror ? () => fromProseMirror({ ...document, type: 'root', version: null }) : undefined;
}

/** Ghost sends its Lexical document as JSON inside a string. */
function parseLexical(text: string): JsonValue | undefined {
  try {
    return /^\{\s*"root"\s*:/.test(text) ? parseJson(text) : undefined;
  } catch {
    return undefined;
  }
}

function isParent(node: JsonValue | undefined, types: RegExp, childrenKey: string): node is JsonObject {
  return types.test(textOf(childOf(node, 'type')) ?? '') && Array.isArray(childOf(node, childrenKey));
}

function fromLexical(node: JsonValue): JsonValue {
  if (!isObject(node)) return node;
  const { type = '', text, format } = node;
  if (type === 'linebreak') return LINE_BREAK;
  const defaults = Object.keys(node).filter((key) => LEXICAL_DEFAULTS.get(key) === node[key]);
  // An item's `value` is its number in the list, and a list's `tag` repeats its `listType`.
  const repeated = type === 'listitem' ? ['value'] : type === 'list' ? ['tag'] : [];
  const skipped = [...LEXICAL_DERIVED, ...defaults, ...repeated];
  if (typeof text !== 'string' || typeof format !== 'number')
    return block(node, 'children', fromLexical, skipped);
  const marks = LEXICAL_MARKS.filter((_, bit) => format & (1 << bit));
  const kind = LEXICAL_TEXT.test(textOf(type) ?? '') ? [] : [type];
  return span(text, [...marks, ...kind], settingsOf(node, [...skipped, 'type', 'text', 'format']));
}

function fromProseMirror(node: JsonValue): JsonValue {
  if (!isObject(node)) return node;
  const { type, text, marks = [], attrs } = node;
  if (type === 'hardBreak' || type === 'hard_break') return LINE_BREAK;
  if (typeof text !== 'string' || !Array.isArray(marks))
    return block({ ...node, attrs: filledAttributes(attrs) }, 'content', fromProseMirror);
  const ofMarks = marks.flatMap((mark) => filledAttributes(childOf(mark, 'attrs')) ?? []);
  const data = { ...Object.fromEntries(ofMarks.entries()), ...settingsOf(node, ['type', 'text', 'marks']) };
  return span(text, marks, data);
}

/** ProseMirror writes out every attribute that a node could have, most of them null. */
function filledAttributes(attrs: JsonValue | undefined): JsonValue {
  if (!isObject(attrs)) return attrs ?? null;
  const filled = settingsOf(attrs, []);
  return Object.keys(filled).length > 0 ? filled : null;
}

function fromStrapi(node: JsonValue): JsonValue {
  if (!isObject(node)) return node;
  if (typeof node.text !== 'string') return block(node, 'children', fromStrapi);
  const marks = Object.keys(node).filter((key) => node[key] === true);
  const others = Object.entries(settingsOf(node, ['type', 'text']));
  return span(node.text, marks, Object.fromEntries(others.filter(([, value]) => typeof value !== 'boolean')));
}

function span(value: string, marks: JsonValue[], data: JsonObject): JsonObject {
  return { type: 'span', value, marks, data };
}

function block(
  node: JsonObject,
  childrenKey: string,
  convert: (child: JsonValue) => JsonValue,
  skipped: readonly string[] = [],
): JsonObject {
  const children = node[childrenKey];
  const hasChildren = Array.isArray(children);
  return {
    type: node.type ?? '',
    children: hasChildren ? children.map(convert) : [],
    data: settingsOf(node, ['type', ...skipped, ...(hasChildren ? [childrenKey] : [])]),
  };
}

function settingsOf(node: JsonObject, skipped: readonly string[]): JsonObject {
  return Object.fromEntries(
    Object.entries(node).filter(([key, value]) => value !== null && value !== '' && !skipped.includes(key)),
  );
}
