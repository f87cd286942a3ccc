import { stringifyJson } from '../json/exact-json.js';
import { childOf, isContainer, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { editorTree } from './editor-formats.js';
import type { TextSpan } from './text-span.js';

/** A paragraph, heading, list item or embedded block, as text. Anything else in it becomes a note in [brackets]. */
export type Paragraph = TextSpan[];

const MARKS = new Map(
  Object.entries({
    strong: 'bold',
    bold: 'bold',
    em: 'italic',
    emphasis: 'italic',
    italic: 'italic',
    underline: 'underline',
    strikethrough: 'strike',
    'strike-through': 'strike',
    strike: 'strike',
    code: 'code',
    link: 'link',
  }),
);
const TEXT_NODES = /^(?:span|text)$/;
const INLINE_NODES =
  /^(?:span|text|link|autolink|itemLink|inlineItem|inlineBlock|.*hyperlink|embedded-.*-inline)$/;
/** Node types that get no note: they are ordinary text, or their parent's note already says what they are. */
const UNNAMED_NODES = /^(?:root|document|paragraph|listItem|listitem|list[-_]item|normal|block)$/;
const STRUCTURE_KEYS = ['type', 'nodeType', '_type', '_key', 'children', 'content', 'marks', 'markDefs'];
/** A note that covers many paragraphs or spans is repeated for each. If it is longer than this, only the first has it. */
const MAX_REPEATED_NOTE = 500;
const OMITTED = '…';

/** Whether a value is DatoCMS structured text, Contentful rich text, Portable Text, or in `editorTree`'s formats. */
export function isRichText(value: JsonValue | undefined): boolean {
  return isPortableText(value) || rootOf(value) !== undefined || editorTree(value) !== undefined;
}

/** `value` must pass `isRichText`. */
export function paragraphsOf(value: JsonValue): Paragraph[] {
  if (isPortableText(value)) return value.map(portableParagraph);
  return treeParagraphs((rootOf(value) ?? editorTree(value)?.()) as JsonValue, []);
}

function rootOf(value: JsonValue | undefined): JsonValue | undefined {
  const isDast = childOf(value, 'schema') === 'dast' && Object.keys(value as JsonObject).length === 2;
  if (!isDast && childOf(value, 'nodeType') !== 'document') return undefined;
  const root = isDast ? childOf(value, 'document') : value;
  return childrenOf(root) ? root : undefined;
}

function childrenOf(node: JsonValue | undefined): JsonValue[] | undefined {
  const children = childOf(node, 'children') ?? childOf(node, 'content');
  return Array.isArray(children) ? children : undefined;
}

function typeOf(node: JsonValue | undefined): string {
  return textOf(childOf(node, 'nodeType') ?? childOf(node, '_type') ?? childOf(node, 'type')) ?? '';
}

/**
 * All formats but Portable Text nest blocks. Each innermost block is a paragraph, which starts with the notes of the
 * blocks around it.
 */
function treeParagraphs(node: JsonValue, outer: TextSpan[]): Paragraph[] {
  const children = childrenOf(node) ?? [];
  const type = typeOf(node);
  const notes = [
    ...outer,
    ...note([UNNAMED_NODES.test(type) && children.length > 0 ? '' : type, detailsOf(node)]),
  ];
  const types = children.map(typeOf);
  // Whatever stands beside text is inline, such as an image or a mention.
  if (types.some((each) => TEXT_NODES.test(each)) || types.every((each) => INLINE_NODES.test(each)))
    return [[...notes, ...children.flatMap((child) => inlinePieces(child, []))]];
  const isLong = notes.reduce((sum, { text }) => sum + text.length, 0) > MAX_REPEATED_NOTE;
  const repeated = isLong ? note([OMITTED]) : notes;
  return children.flatMap((child, index) => treeParagraphs(child, index === 0 ? notes : repeated));
}

function inlinePieces(node: JsonValue, outer: readonly string[]): TextSpan[] {
  const type = typeOf(node);
  if (TEXT_NODES.test(type)) {
    const names = listOf(childOf(node, 'marks')).map((mark) => textOf(mark) ?? typeOf(mark));
    return spanPieces(textOf(childOf(node, 'value')) ?? '', outer, names, [detailsOf(node, 'value')]);
  }
  const isLink = INLINE_NODES.test(type);
  const label = (childrenOf(node) ?? []).flatMap((child) => inlinePieces(child, isLink ? ['link'] : outer));
  return [...label, ...note([isLink && label.length > 0 ? '' : type, detailsOf(node)])];
}

function isPortableText(value: JsonValue | undefined): value is JsonValue[] {
  return Array.isArray(value) && value.some(isPortableBlock);
}

function isPortableBlock(node: JsonValue): boolean {
  return childOf(node, '_type') === 'block' && Array.isArray(childOf(node, 'children'));
}

function portableParagraph(block: JsonValue): Paragraph {
  if (!isPortableBlock(block)) return note([typeOf(block), embeddedDetails(block)]);
  const style = textOf(childOf(block, 'style')) ?? 'normal';
  const definitions = new Map(
    listOf(childOf(block, 'markDefs')).map((each) => [
      textOf(childOf(each, '_key')),
      detailsOf(each) || typeOf(each),
    ]),
  );
  const annotationOf = (name: string): string | never[] => {
    const details = definitions.get(name);
    if (details !== undefined && details.length > MAX_REPEATED_NOTE) definitions.set(name, OMITTED);
    return details ?? [];
  };
  const spans = listOf(childOf(block, 'children')).flatMap((span) => {
    if (typeOf(span) !== 'span') return note([typeOf(span), embeddedDetails(span)]);
    const names = listOf(childOf(span, 'marks')).map((mark) => textOf(mark) ?? '');
    const annotations = names.flatMap(annotationOf);
    const text = textOf(childOf(span, 'text')) ?? '';
    return spanPieces(
      text,
      annotations.length > 0 ? ['link'] : [],
      names.filter((name) => !definitions.has(name)),
      [detailsOf(span, 'text'), ...annotations],
    );
  });
  return [...note([UNNAMED_NODES.test(style) ? '' : style, detailsOf(block, 'style')]), ...spans];
}

/** A mark that pages cannot draw is named in a note, so that a change to it still shows. */
function spanPieces(
  text: string,
  outer: readonly string[],
  names: readonly string[],
  details: readonly string[],
): TextSpan[] {
  const marks = [...new Set([...outer, ...names.flatMap((name) => MARKS.get(name) ?? [])])].sort();
  return [{ text, marks }, ...note([...names.filter((name) => !MARKS.has(name)), ...details])];
}

/** All that a node holds besides its structure and its text, such as a link's address or a heading's level. */
function detailsOf(node: JsonValue, ...shown: string[]): string {
  return describe(node, [...STRUCTURE_KEYS, ...shown]);
}

/** An object of the user's own inside Portable Text, whose `content` or `type` is a field like any other. */
function embeddedDetails(node: JsonValue): string {
  return describe(node, ['_type', '_key']);
}

function describe(node: JsonValue, skipped: readonly string[]): string {
  if (!isObject(node)) return stringifyJson(node);
  const details: string[] = [];
  const visit = (name: string, value: JsonValue): void => {
    const children = isContainer(value) ? Object.entries(value) : [];
    for (const [key, child] of children) visit(key, child);
    if (children.length > 0 || (name === 'data' && isObject(value))) return;
    const text = textOf(value) ?? stringifyJson(value);
    details.push(/^(?:url|uri|href)$/.test(name) ? text : `${name}: ${text}`);
  };
  for (const [key, value] of Object.entries(node)) if (!skipped.includes(key)) visit(key, value);
  return details.join(', ');
}

function note(parts: readonly string[]): TextSpan[] {
  const text = parts.filter(Boolean).join(', ');
  return text === '' ? [] : [{ text: `[${text}]`, marks: ['note'] }];
}

function listOf(value: JsonValue | undefined): JsonValue[] {
  return Array.isArray(value) ? value : [];
}
