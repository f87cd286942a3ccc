import type { Links } from '../../config/links.js';

const SITE = 'http://site.invalid';
const MAX_LENGTH = 8000;

/** Where to go after signing in: `link` if it is one of this site's pages, and otherwise the start page. */
export function safeReturnUrl(links: Links, link: string | undefined): string {
  const home = links.to('/');
  if (!link?.startsWith('/') || link.length > MAX_LENGTH || !URL.canParse(link, SITE)) return home;
  // Parse the link as a browser would, so that backslashes, tabs and dot segments cannot lead to another site.
  const { origin, pathname, search } = new URL(link, SITE);
  const isPage =
    origin === SITE &&
    pathname.startsWith(home) &&
    !pathname.startsWith('//') &&
    !pathname.startsWith(links.to('/auth/'));
  return isPage ? pathname + search : home;
}
