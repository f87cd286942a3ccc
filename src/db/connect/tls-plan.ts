import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { DatabaseTarget } from '../../config/database-target.js';
import { invalid, messageOf } from '../../lib/refusal.js';
import type { TlsMode, TlsParameters } from './tls-parameters.js';

export interface TlsOptions extends SecureContextOptions {
  /** Whether the certificate must come from a trusted CA. */
  rejectUnauthorized: boolean;
  /** Whether it must also name the host. */
  verifyIdentity: boolean;
}

/** The ways to try to connect, in order. False is plaintext. */
export type TlsPlan = (TlsOptions | false)[];

/** Whether traffic to a host, or to the path of a socket, stays on this machine. */
export function isLocal(host: string): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|::1|\/.*)$/i.test(host);
}

/** Joins what the URL asks for with the settings, which win, and reads the files that they name. */
export function planTls(target: DatabaseTarget, url: TlsParameters, host: string): TlsPlan {
  const mode = modeOf(target, url, host);
  if (mode === 'off') return [false];

  const { passphrase, minVersion, maxVersion } = url;
  const caFile = target.tlsCa ?? (url.ca === 'system' || mode === 'no-verify' ? undefined : url.ca);
  const ca = readPem(caFile, 'CA');
  const cert = readPem(url.cert, 'client certificate');
  const key = readPem(url.key, 'client key');
  if (!cert !== !key) throw invalid('The database URL must name a client certificate and its key together.');
  const given = Object.entries({ ca, cert, key, passphrase, minVersion, maxVersion });
  const context = { ...url.driverOptions, ...Object.fromEntries(given.filter(([, value]) => value)) };
  try {
    createSecureContext(context);
  } catch (error) {
    throw invalid(`The database's client certificate or its key cannot be used: ${messageOf(error)}.`);
  }

  const tls: TlsOptions = {
    ...context,
    rejectUnauthorized: ca !== undefined || mode === 'verify-ca' || mode === 'verify',
    // Anybody can get a certificate from a public CA, so without a CA of one's own only the name proves anything.
    verifyIdentity: mode === 'verify' || (mode === 'verify-ca' && !ca && !url.driverOptions),
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

function modeOf(target: DatabaseTarget, url: TlsParameters, host: string): TlsMode {
  if (target.tls) return target.tls;
  if (url.mode === 'off') return 'off';
  if (url.ca === 'system') return 'verify';
  if (target.tlsCa && (!url.mode || url.mode === 'allow' || url.mode === 'prefer')) return 'verify';
  if (url.mode) return url.mode;
  if (url.ca || url.cert || url.channelBinding === 'require') return 'require';
  // On one machine encryption only costs time, so it is used where the server demands it.
  return isLocal(host) ? 'allow' : 'prefer';
}

function readPem(path: string | undefined, what: string): string | undefined {
  if (path === undefined) return undefined;
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    throw invalid(`The database's ${what} file cannot be read: ${messageOf(error)}.`);
  }
  if (!text.includes('-----BEGIN '))
    throw invalid(`The database's ${what} file ${path} is not in PEM format.`);
  return text;
}
