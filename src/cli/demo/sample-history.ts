import { ACTOR } from '../context.js';
import type { Services } from '../services.js';
import { articleScenes } from './articles.js';
import { productScenes } from './products.js';
import { Dice } from './story.js';

const OPTIONS = {
  object_id: '$.id',
  action: '$.event',
  change_date: '$.time',
  changed_by: '$.editor',
  data: '$.data',
  update_actions: 'publish',
  ignore: '/updated_at',
};

const SAMPLES = [
  {
    source: 'shop',
    about: 'The web shop of a small coffee roaster.',
    type: 'products',
    scenesOf: productScenes,
  },
  {
    source: 'journal',
    about: "The roaster's articles and brewing guides.",
    type: 'articles',
    scenesOf: articleScenes,
  },
];

/** Sets up sources and types, and posts a made-up history to their webhook URLs. Returns a key that reads and writes. */
export async function postSampleHistory(app: Services): Promise<string> {
  const key = await app.keys.create({ name: 'demo', scope: 'read,write', sourceId: null }, ACTOR);
  const dice = new Dice();
  for (const { source: name, about, type: typeName, scenesOf } of SAMPLES) {
    const source = await app.catalogEditor.addSource({ name, description: about }, ACTOR);
    const type = await app.catalogEditor.addType(
      source,
      { name: typeName, description: '', pluginId: 'JsonPath', storedOptions: OPTIONS },
      ACTOR,
    );
    const scenes = scenesOf(dice);
    // One delivery is held back, so that there is a late arrival to see.
    const late = scenes.splice(3, 1);
    for (const scene of [...scenes, ...late]) {
      const reply = await fetch(app.links.webhook(type), {
        method: 'POST',
        headers: { Authorization: `Bearer ${key}`, 'Content-Type': 'application/json' },
        body: JSON.stringify(scene),
      });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`A sample delivery was refused: ${text}`);
    }
  }
  return key;
}
