import type { Command } from 'commander';
import type { Context } from '../context.js';
import { compactCommand } from './compact.js';
import { eraseCommand } from './erase.js';
import { pruneCommand } from './prune.js';
import { reindexCommand } from './reindex.js';

export function retentionCommands(program: Command, context: Context): void {
  for (const add of [pruneCommand, eraseCommand, reindexCommand, compactCommand]) add(program, context);
}
