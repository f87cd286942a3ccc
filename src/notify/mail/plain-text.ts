import type { TextSpan } from '../../diff/word-diff.js';
import type { Excerpt } from './excerpt.js';
import type { Story, ToldChange } from './story.js';

/** All that a message says. views/notify/mail/digest.eta draws it as HTML. */
export interface Digest {
  title: string;
  /** A story's `note` says what was cut from it, if anything was. */
  stories: (Story & { note: string })[];
  /** The versions that did not fit. */
  rest: { note: string; link: string } | undefined;
  reason: string;
  unsubscribeLink: string;
}

export function plainText({ stories, rest, reason, unsubscribeLink }: Digest): string {
  const paragraphs = [
    ...stories.flatMap(({ headline, details, changes, note, link }) => [
      `${headline}\n${details}`,
      ...changes.map(changeText),
      `${note && `${note} `}See this version:\n${link}\n`,
    ]),
    ...(rest ? [`${rest.note} See them all:\n${rest.link}\n`] : []),
    `-- \n${reason} To unsubscribe:\n${unsubscribeLink}\n`,
  ];
  return paragraphs.join('\n\n');
}

function changeText({ field, kind, before, after }: ToldChange): string {
  return [`  ${field} (${kind})`, ...sideLines('-', before), ...sideLines('+', after)].join('\n');
}

/** Every line has its sign, so that none in a value can pass for a line of ours. */
function sideLines(sign: string, excerpt: Excerpt | undefined): string[] {
  const lines = excerpt?.pieces.map(pieceText).join('').split('\n') ?? [];
  return lines.map((line) => `  ${sign} ${line}`);
}

/** Where only the style of some words changed, the two sides would otherwise read the same. */
function pieceText({ text, changed, marks = [] }: TextSpan): string {
  return changed && marks.length > 0 && !marks.includes('note') ? `${text} (${marks.join(', ')})` : text;
}
