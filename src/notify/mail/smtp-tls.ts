import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { SettingValue } from '../../config/definitions.js';
import type { Settings } from '../../config/settings.js';
import { invalid, messageOf } from '../../lib/refusal.js';

/** Nodemailer's options for encryption. */
export interface TlsOptions {
  secure: boolean;
  requireTLS: boolean;
  ignoreTLS: boolean;
  tls: { ca?: string };
}

export function smtpTlsOptions(settings: Settings): TlsOptions {
  const mode = modeOf(settings);
  const caFile = settings.get('chronicle.smtp.tls_ca');
  // With all three off, nodemailer uses STARTTLS where it is offered. Its `opportunisticTLS` is something else: it
  // carries on in clear after a STARTTLS that failed.
  return {
    secure: mode === 'implicit',
    requireTLS: mode === 'starttls',
    ignoreTLS: mode === 'off',
    tls: caFile ? { ca: readCertificates(resolve(settings.cwd, caFile)) } : {},
  };
}

export function smtpWarnings(settings: Settings): string[] {
  const mode = modeOf(settings);
  const logsIn = settings.get('chronicle.smtp.host') && settings.get('chronicle.smtp.password');
  if (!logsIn || mode === 'starttls' || mode === 'implicit') return [];
  const when = mode === 'off' ? '' : ' whenever STARTTLS is not offered';
  return [`The SMTP password is sent in clear${when}. Set chronicle.smtp.tls to starttls or implicit.`];
}

function modeOf(settings: Settings): NonNullable<SettingValue<'chronicle.smtp.tls'>> {
  const byPort = settings.get('chronicle.smtp.port') === 465 ? 'implicit' : 'opportunistic';
  return settings.get('chronicle.smtp.tls') ?? byPort;
}

function readCertificates(path: string): string {
  try {
    const pem = readFileSync(path, 'utf8');
    // TLS itself would accept a file with no certificate, and then trust no server.
    new X509Certificate(pem);
    return pem;
  } catch (error) {
    throw invalid(`chronicle.smtp.tls_ca must be a PEM file of certificates: ${messageOf(error)}`);
  }
}
