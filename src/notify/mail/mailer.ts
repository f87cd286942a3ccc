import type { Transporter } from 'nodemailer';
import type { Settings } from '../../config/settings.js';
import { smtpTlsOptions, type TlsOptions } from './smtp-tls.js';

export interface Message {
  to: string;
  subject: string;
  text: string;
  html?: string;
  messageId?: string;
  /** A `prepared` value is ASCII, and is written as it is, on one line. */
  headers?: Record<string, string | { prepared: true; value: string }>;
}

const TIMEOUT = 10_000;

/** Sends mail through the configured SMTP server. */
export class Mailer {
  private transport: Promise<Transporter> | undefined;
  private readonly tlsOptions: TlsOptions | undefined;

  constructor(private readonly settings: Settings) {
    // Read now, so that a bad certificate file stops the start and not the first message.
    this.tlsOptions = this.isConfigured ? smtpTlsOptions(settings) : undefined;
  }

  get isConfigured(): boolean {
    return this.settings.get('chronicle.smtp.host') !== undefined;
  }

  /** Resolves once the server has accepted the message. */
  async send(message: Message): Promise<void> {
    this.transport ??= this.connect();
    await (await this.transport).sendMail({ ...message, from: this.settings.get('chronicle.smtp.from') });
  }

  private async connect(): Promise<Transporter> {
    // Loaded on first use, since most installations send no mail.
    const { createTransport } = await import('nodemailer');
    const user = this.settings.get('chronicle.smtp.user');
    return createTransport({
      host: this.settings.get('chronicle.smtp.host'),
      port: this.settings.get('chronicle.smtp.port'),
      ...this.tlsOptions,
      auth: user ? { user, pass: this.settings.get('chronicle.smtp.password') } : undefined,
      connectionTimeout: TIMEOUT,
      greetingTimeout: TIMEOUT,
      socketTimeout: TIMEOUT * 2,
    });
  }
}
