/** 1 version, 1,200 versions, 2 failed deliveries */
export function counted(amount: number, noun: string, plural?: string): string {
  const many = plural ?? `${noun.replace(/(?<![aeiou])y$/, 'ie')}s`;
  return `${amount.toLocaleString('en-US')} ${amount === 1 ? noun : many}`;
}

/** Spells out characters as JSON would: by default the control characters, which a terminal would obey. */
export function spellOut(text: string, characters = /\p{Cc}/gu): string {
  return text.replace(characters, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
