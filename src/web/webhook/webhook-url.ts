const ROUTE = /^\/webhook\/([^/?]+)\/([^/?]+)\/?(?:\?|$)/;

export interface WebhookUrl {
  /** Missing if the path is not /webhook/SOURCE/TYPE. */
  names: { source: string; type: string } | undefined;
  /** The value of `?access_token=`. */
  token: string | null;
  /** The path and query, without the token. */
  url: string;
}

export function parseWebhookUrl(url: string): WebhookUrl {
  const [, source, type] = ROUTE.exec(url) ?? [];
  const names = source && type ? { source: decodeName(source), type: decodeName(type) } : undefined;
  const start = url.indexOf('?');
  const query = start === -1 ? undefined : new URLSearchParams(url.slice(start));
  if (!query?.has('access_token')) return { names, token: null, url };
  const token = query.get('access_token');
  query.delete('access_token');
  return { names, token, url: url.slice(0, start) + (query.size > 0 ? `?${query}` : '') };
}

/** A name that was not escaped, such as `50%`, is taken as it stands. */
function decodeName(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
