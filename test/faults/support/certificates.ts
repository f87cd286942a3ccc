import { Daemon } from './processes.js';

/** A private CA with a server's and a client's certificate, and a second CA that has signed nothing. */
export class Certificates extends Daemon {
  async create() {
    await this.issue('ca', 'Test CA');
    await this.issue('other-ca', 'Other CA');
    const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
    // It names the address only, so "localhost" is a wrong name for the same server.
    await this.issue('server', 'Test server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1');
    await this.issue('client', 'certified', ...signed);
  }

  issue(file, name, ...more) {
    const files = ['-keyout', `${file}.key`, '-out', `${file}.crt`];
    const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2'];
    return this.run('openssl', [...request, '-subj', `/CN=${name}`, ...files, ...more]);
  }
}
