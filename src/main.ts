#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { openApp } from './app/open-app.js';
import { run } from './cli/program.js';

// On a machine with much memory, V8 lets garbage grow to several times what is in use before it collects it.
setFlagsFromString('--heap-growing-percent=100');

process.exitCode = await run(process.argv.slice(2), process, openApp);
