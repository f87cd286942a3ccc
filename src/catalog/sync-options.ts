import { invalid } from '../lib/refusal.js';
import { DAY } from '../lib/time.js';
import type { OptionSpec, Options, Plugin } from '../plugins/plugin.js';

const MINUTE = 60_000;
const UNITS: Readonly<Record<string, number>> = { m: MINUTE, h: 60 * MINUTE, d: DAY };

/** The options of a type whose plugin can read from its sender. */
export function syncOptionsOf(plugin: Plugin | undefined): OptionSpec[] {
  if (!plugin?.read) return [];
  const { url, token } = plugin.read;
  return [
    { name: 'api_url', help: url.help, example: url.default ?? url.example ?? '', check: checkApiUrl },
    { name: 'api_token', kind: 'secret', help: token.help, check: checkToken },
    {
      name: 'sync_every',
      help: 'How often to look for changes that no webhook told of: minutes (m), hours (h) or days (d), or "off".',
      example: '6h',
      check: parseInterval,
    },
  ];
}

/** Milliseconds, or undefined for `off`. */
export function parseInterval(text = 'off'): number | undefined {
  if (/^off$/i.test(text.trim())) return undefined;
  const [, count, unit = ''] = /^([1-9]\d{0,5})\s*([mhd])$/.exec(text.trim().toLowerCase()) ?? [];
  if (!count) throw invalid(`It must be like 30m, 6h or 1d, or else off, not "${text}".`);
  return Number(count) * (UNITS[unit] as number);
}

/** Whether a type has been given a way to read from its sender. Without one, it makes no request. */
export function canSync({ plugin, options }: { plugin: Plugin | undefined; options: Options }): boolean {
  const read = plugin?.read;
  return read !== undefined && Boolean(options.api_token || (read.token.optional && options.api_url));
}

function checkApiUrl(text: string): void {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw invalid('It must start with https:// or http://.');
  if (url.username || url.password) throw invalid('It cannot hold a user or a password. Use api_token.');
}

function checkToken(text: string): void {
  if (/[^ -~]/.test(text)) throw invalid('It holds a character that no token has. Copy it again.');
}
