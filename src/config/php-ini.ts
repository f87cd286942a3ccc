import { invalid } from '../lib/refusal.js';

interface IniEntry {
  key: string;
  value: string;
  /** What follows the value on its line, from the `;` on. */
  comment: string | undefined;
  line: number;
}

const IGNORED = /\s*(?:[;#].*|\[[^\]\n]*\][^\S\n]*(?:;.*)?)?(?:\n|$)/y;
const ASSIGNMENT =
  /\s*([^=\n]+?)[^\S\n]*=[^\S\n]*(?:"((?:[^"\\]|\\[\s\S])*)"|'([^']*)'|(?![^\S\n]*["'])([^;\n]*))[^\S\n]*(;.*)?(?:\n|$)/y;

/**
 * Reads PHP's INI format: sections mean nothing, `;` starts a comment, `#` does so only at the start of a line,
 * quotes are optional, and `${NAME}` or `${NAME:-fallback}` outside single quotes is an environment variable.
 */
export function parseIni(source: string, file: string, env: NodeJS.ProcessEnv): IniEntry[] {
  const text = source.replace(/\r\n?/g, '\n');
  const expand = (value: string): string =>
    value.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (_, name: string, fallback = '') => env[name] || fallback);
  const entries: IniEntry[] = [];
  for (let at = 0, line = 1; at < text.length; ) {
    IGNORED.lastIndex = at;
    ASSIGNMENT.lastIndex = at;
    const match = IGNORED.exec(text) ?? ASSIGNMENT.exec(text);
    if (!match)
      throw invalid(`${file}, line ${line}: expected key = value, with any quotes around the whole value.`);
    const [whole, key, doubleQuoted, singleQuoted, bare = '', comment] = match;
    if (key !== undefined) {
      entries.push({
        key,
        comment,
        line,
        value: singleQuoted ?? expand(doubleQuoted?.replace(/\\(["\\])/g, '$1') ?? bare.trim()),
      });
    }
    at += whole.length;
    line += whole.split('\n').length - 1;
  }
  return entries;
}
