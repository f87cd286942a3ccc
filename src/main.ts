#!/usr/bin/env node
import { openApp } from './app/open-app.js';
import { run } from './cli/program.js';

process.exitCode = await run(process.argv.slice(2), process, openApp);
