import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import type { RequestHandler } from 'express';
import { digestOf } from '../../lib/digest.js';
import { packagePath } from '../../lib/package-files.js';

/** The files that pages load. Each address holds a digest of the content, so browsers may keep it for good. */
export class Assets {
  private readonly paths = new Map<string, string>();
  private readonly contents = new Map<string, Buffer>();

  constructor() {
    // The stylesheet is kept in parts and served as one.
    const parts = readdirSync(packagePath('public', 'css')).sort();
    this.add(
      'chronicle.css',
      Buffer.concat(parts.map((part) => readFileSync(packagePath('public', 'css', part)))),
    );
    for (const name of ['chronicle.js', 'icon.svg'])
      this.add(name, readFileSync(packagePath('public', name)));
  }

  pathOf(name: string): string {
    return this.paths.get(name) as string;
  }

  readonly serve: RequestHandler = (request, response, next) => {
    const content = this.contents.get(request.path);
    if (!content) return next();
    response
      .type(extname(request.path))
      .set('Cache-Control', 'public, max-age=31536000, immutable')
      .send(content);
  };

  private add(name: string, content: Buffer): void {
    const path = `/assets/${name.replace('.', `.${digestOf(content, 5).toString('hex')}.`)}`;
    this.paths.set(name, path);
    this.contents.set(path, content);
  }
}
