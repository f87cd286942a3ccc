import ipaddr from 'ipaddr.js';

/** Whether text can be an entry of `chronicle.outbound.allow`: `loopback`, a host name, an address or a network. */
export function isAllowEntry(entry: string): boolean {
  return entry.includes('/') ? ipaddr.isValidCIDR(entry) : ipaddr.isValid(entry) || /^[\w.-]+$/.test(entry);
}

/** Whether a request for `host` may connect to an address: it is a public one, or `allow` lists it or the host. */
export function mayConnect(host: string, address: string, allow: readonly string[]): boolean {
  // This also turns an IPv4 address that is written as IPv6 back into IPv4.
  const parsed = ipaddr.process(address);
  if (parsed.range() === 'unicast') return true;
  return allow.some((entry) => {
    if (entry.toLowerCase() === 'loopback') return parsed.range() === 'loopback';
    if (ipaddr.isValid(entry)) return ipaddr.process(entry).toString() === parsed.toString();
    if (!ipaddr.isValidCIDR(entry)) return entry.toLowerCase() === host.toLowerCase();
    const network = ipaddr.parseCIDR(entry);
    return network[0].kind() === parsed.kind() && parsed.match(network);
  });
}
