import type { TrackedType } from '../../../catalog/catalog.js';
import type { StoredType, TypeFields } from '../../../catalog/catalog-tables.js';
import { missingCommasInOptions } from '../../../catalog/missing-commas.js';
import { COMMON_OPTIONS, optionSpecsOf } from '../../../catalog/type-options.js';
import { invalid } from '../../../lib/refusal.js';
import type { Plugin } from '../../../plugins/plugin.js';
import { field } from '../../pages/forms.js';
import type { AdminServices } from '../../services.js';
import { multilineField, readNameAndDescription } from './form-input.js';
import { type OptionField, optionFields, parseOptionLines } from './option-fields.js';

/** A plugin that can be chosen, with its part of the form. */
interface Panel {
  plugin: Plugin;
  fields: OptionField[];
  /** The options as lines of NAME=VALUE, for a plugin that declares none. */
  lines: string | undefined;
}

/** The state of a type's form: from the saved type, or from `posted` once the form is submitted. */
export class TypeForm {
  readonly name: string;
  readonly description: string;
  readonly pluginId: string | null;
  /** A new form, on which not even "no plugin" has been chosen. */
  readonly undecided: boolean;
  readonly common: OptionField[];
  readonly panels: Panel[];

  constructor(
    private readonly services: AdminServices,
    readonly source: string,
    readonly current: TrackedType | undefined,
    posted?: unknown,
  ) {
    const naming = posted ? readNameAndDescription(posted, current) : current;
    this.name = naming?.name ?? '';
    this.description = naming?.description ?? '';
    const { plugins } = services;
    const chosen = posted ? field(posted, 'plugin') : current?.pluginId;
    this.pluginId = chosen ? (plugins.find(chosen)?.id ?? chosen) : null;
    this.undecided = !current && !Object.hasOwn(posted ?? {}, 'plugin');
    this.common = optionFields(
      this.resolve({ storedOptions: current?.storedOptions ?? {} }),
      undefined,
      posted,
    );
    this.panels = plugins.all.map((plugin) => {
      const storedOptions = plugin === current?.plugin ? current.storedOptions : {};
      const fields = optionFields(this.resolve({ pluginId: plugin.id, storedOptions }), plugin, posted);
      if (plugin.options) return { plugin, fields, lines: undefined };
      const saved = Object.entries(storedOptions).filter(([name]) => this.isFreeFormOption(name));
      return {
        plugin,
        fields,
        lines: posted
          ? multilineField(posted, `options.${plugin.id}`)
          : saved.map((pair) => pair.join('=')).join('\n'),
      };
    });
  }

  /** What would be saved, or a refusal. Options that the form cannot show are kept unless the plugin changes. */
  fields(): TypeFields {
    const { name, description, pluginId, current } = this;
    const panel = this.panels.find(({ plugin }) => plugin.id === pluginId);
    const samePlugin = current && (current.plugin?.id ?? current.pluginId) === pluginId;
    const hidden = Object.entries(samePlugin ? current.storedOptions : {}).filter(
      ([option]) => panel?.lines === undefined || !this.isFreeFormOption(option),
    );
    const shown = [...this.common, ...(panel?.fields ?? [])].map(({ spec, valueToSave }) => [
      spec.name,
      valueToSave,
    ]);
    const storedOptions = {
      ...Object.fromEntries([...hidden, ...shown]),
      ...parseOptionLines(panel?.lines ?? ''),
    };
    const mistakes = missingCommasInOptions(storedOptions, current?.storedOptions);
    if (mistakes.length > 0)
      throw invalid([...mistakes, 'If a key really ends in a space or a semicolon, use chronicle type set.']);
    return { name, description, pluginId, storedOptions };
  }

  /** The type as it would be if the form were saved. It needs no name yet. */
  draft(): TrackedType {
    const fields = { ...this.fields(), name: this.name || 'new' };
    return this.resolve(this.services.catalogEditor.checkType(fields, this.current));
  }

  private resolve(fields: Partial<StoredType>): TrackedType {
    const type = this.current ?? this.services.catalog.unsaved(this.source, this.name);
    return this.services.catalog.resolve({ ...type, ...fields }, this.source);
  }

  /**
   * Whether an option belongs in the NAME=VALUE box. A secret left by an earlier plugin must not be shown
   * there.
   */
  private isFreeFormOption(name: string): boolean {
    const secrets = this.services.plugins.all.flatMap((plugin) =>
      optionSpecsOf(plugin).filter(({ kind }) => kind === 'secret'),
    );
    return ![...COMMON_OPTIONS, ...secrets].some((spec) => spec.name === name);
  }
}
