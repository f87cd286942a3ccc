import type { Links } from '../../config/links.js';

const SITE = 'http://site.invalid';
const MAX_LENGTH = 8000;

/** Where to go after signing in: `link` if it is one of this site's pages, and otherwise the start page. */
export function returnAddress(links: Links, link: string | undefined): string {
  const home = links.to('/');
  if (!link?.startsWith('/') || link.length > MAX_LENGTH || !URL.canParse(link, SITE)) return home;
  // Judged as a browser reads it, with backslashes, tabs and dot segments resolved.
  const { origin, pathname, search } = new URL(link, SITE);
  const isPage =
    origin === SITE &&
    pathname.startsWith(home) &&
    !pathname.startsWith('//') &&
    !pathname.startsWith(links.to('/auth/'));
  return isPage ? pathname + search : home;
}
