import {
  isReservedSourceName,
  MAX_DESCRIPTION_LENGTH,
  MAX_NAME_LENGTH,
} from '../../catalog/catalog-editor.js';
import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import type { Line } from '../format.js';
import { emptyTypeLine } from '../import/import-catalog.js';
import type { Messages } from '../progress.js';
import { percentEncoded } from './log-event.js';
import type { RowOf } from './php-database.js';

const BUILT_IN_PLUGIN = /^\\?(?:DealNews\\Chronicle\\Plugins\\)?(DatoCMS|JsonPath)$/i;
/** The source name for the rows that PHP Chronicle keeps after their type or source has been deleted. */
const DELETED = 'deleted-in-php';

/** What PHP Chronicle's sources and types are called here. */
export class PhpCatalog {
  private readonly sourceLines = new Map<string | null, Line<'source'>>();
  private readonly typeLines = new Map<string | null, Line<'type'>>();

  constructor(
    sources: readonly RowOf<'sources'>[],
    types: readonly RowOf<'types'>[],
    renames: Readonly<Record<string, string>>,
    private readonly messages: Messages,
  ) {
    const unused = new Map(Object.entries(renames));
    for (const { source_id: id, name, description } of sources) {
      const source = unused.get(name ?? '') ?? this.usableName(name, 'source', id);
      unused.delete(name ?? '');
      if (this.sources.some((other) => other.source === source))
        throw invalid(`Two sources would be named "${source}". Give one another name with --rename OLD=NEW.`);
      this.sourceLines.set(id, {
        kind: 'source',
        source,
        description: this.usableDescription(description, source),
      });
    }
    if (unused.size > 0)
      throw invalid(
        [...unused.keys()].map(
          (name) => `--rename names the source "${name}", which PHP Chronicle does not have.`,
        ),
      );

    for (const { type_id: id, source_id: sourceId, name, description, plugin } of types) {
      const source = this.sourceLines.get(sourceId)?.source ?? `${DELETED}-${sourceId}`;
      const type = this.usableName(name, 'type', id);
      this.typeLines.set(id, {
        ...emptyTypeLine(source, type),
        description: this.usableDescription(description, `${source}/${type}`),
        plugin: plugin?.trim().replace(BUILT_IN_PLUGIN, '$1') || null,
      });
    }
  }

  get sources(): Line<'source'>[] {
    return [...this.sourceLines.values()];
  }

  get types(): Line<'type'>[] {
    return [...this.typeLines.values()];
  }

  /** Where the log rows of a type go. */
  typeWithId(id: string | null): Line<'type'> {
    return this.typeLines.get(id) ?? emptyTypeLine(DELETED, `type-${id}`);
  }

  private usableName(name: string | null, kind: 'source' | 'type', id: string | null): string {
    const escaped = name?.trim() ? name.replace(/^\.\.?$|\p{Cc}/gu, percentEncoded) : `${kind}-${id}`;
    const usable = escaped.length <= MAX_NAME_LENGTH ? escaped : `${shorten(escaped, 200)}${id}`;
    if (usable !== name)
      this.messages.warn(
        `The name of the ${kind} with id ${id} cannot be part of a URL. Here it is "${usable}".`,
      );
    return usable;
  }

  private usableDescription(description: string | null, owner: string): string {
    if (description === null || description.length <= MAX_DESCRIPTION_LENGTH) return description ?? '';
    this.messages.warn(`The description of ${owner} is cut to ${MAX_DESCRIPTION_LENGTH} characters.`);
    return shorten(description, MAX_DESCRIPTION_LENGTH - 1);
  }
}

export function refuseReserved(sources: readonly Line<'source'>[]): void {
  const reserved = sources.map(({ source }) => source).filter(isReservedSourceName);
  if (reserved.length === 0) return;
  throw invalid([
    ...reserved.map(
      (name) =>
        `The source name "${name}" is reserved here. Give it another with --rename=${name}=NEW_NAME, and point its senders at /webhook/NEW_NAME/.`,
    ),
    'Nothing has been copied.',
  ]);
}
