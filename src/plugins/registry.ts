import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Settings } from '../config/settings.js';
import { didYouMean } from '../config/user-input.js';
import { invalid, messageOf } from '../lib/refusal.js';
import { BUILT_IN_PLUGINS } from './built-in.js';
import { locatePlugin } from './locate.js';
import type { Plugin } from './plugin.js';
import { shareToolkit, TOOLKIT } from './toolkit.js';
import { checkedPlugin } from './user-plugin.js';

const FOLDER = 'etc/plugins';
/** The built-in plugins of release 0.1. Any other id may have been a user's before it was built in, and stays theirs. */
const FIRST_IDS = 'DatoCMS JsonPath Contentful Sanity Strapi Ghost WooCommerce Shopify Stripe GitHub'.split(
  ' ',
);
const PHP_CLASS = /^\\?\w+(?:\\\w+)+$|^\\\w+$|^[A-Z]\w*$/;

/** The built-in plugins and the user's own. */
export class Plugins {
  private constructor(readonly all: readonly Plugin[]) {}

  static async load(settings: Settings, warn: (message: string) => void): Promise<Plugins> {
    const folder = resolve(settings.cwd, FOLDER);
    // Names that start with a dot or an underscore are left for editors' files and plugins' shared code.
    const files = existsSync(folder)
      ? readdirSync(folder)
          .filter((name) => /^[^._].*\.[cm]?js$/.test(name))
          .sort()
      : [];
    const plugins = [...BUILT_IN_PLUGINS];
    const loaded = new Set<string>();
    for (const name of [...settings.get('chronicle.plugins'), ...files.map((file) => join(FOLDER, file))]) {
      if (PHP_CLASS.test(name)) {
        warn(
          `chronicle.plugins names the PHP class ${name}, which is skipped. Rewrite it as a module: see docs/plugins.md.`,
        );
        continue;
      }
      const path = locatePlugin(name, settings.cwd);
      if (loaded.has(path)) continue;
      loaded.add(path);
      const plugin = checkedPlugin(await importPlugin(path, name), name);
      const namesake = new Plugins(plugins).find(plugin.id);
      if (namesake && (!BUILT_IN_PLUGINS.includes(namesake) || FIRST_IDS.includes(namesake.id)))
        throw invalid(`The plugin ${name} has the id ${plugin.id}, which is taken.`);
      if (namesake) {
        warn(
          `The plugin ${name} is used in place of the built-in ${namesake.id}. To have both, change its id.`,
        );
        plugins.splice(plugins.indexOf(namesake), 1);
      }
      plugins.push(plugin);
    }
    return new Plugins(plugins);
  }

  find(id: string): Plugin | undefined {
    return this.all.find((plugin) => plugin.id.toLowerCase() === id.toLowerCase());
  }

  require(id: string): Plugin {
    const plugin = this.find(id);
    if (plugin) return plugin;
    const ids = this.all.map((each) => each.id);
    throw invalid(`There is no plugin "${id}".${didYouMean(id, ids)} The plugins are ${ids.join(', ')}.`);
  }
}

/** A module may export a function that makes its plugin from the toolkit, and so needs to import nothing. */
async function importPlugin(path: string, name: string): Promise<unknown> {
  shareToolkit();
  try {
    const module = await import(path);
    // CommonJS compiled from an ES module keeps its default export one level down.
    const exported = module.default?.default ?? module.default;
    return typeof exported === 'function' ? await exported(TOOLKIT) : exported;
  } catch (error) {
    throw invalid(`The plugin ${name} cannot be loaded: ${messageOf(error)}`);
  }
}
