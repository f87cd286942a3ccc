import { ACTOR } from '../context.js';
import type { Services } from '../services.js';
import { articleDeliveries } from './articles.js';
import type { SampleDelivery } from './deliveries.js';
import { olderProductDeliveries } from './older-product.js';
import { productDeliveries } from './products.js';
import { SeededRandom } from './seeded-random.js';

const TYPE_OPTIONS = {
  object_id: '$.id',
  action: '$.event',
  change_date: '$.time',
  changed_by: '$.editor',
  data: '$.data',
  previous: '$.previous',
  update_actions: 'publish',
  ignore: '/updated_at',
};

const SAMPLES = [
  {
    source: 'shop',
    description: 'The web shop of a small coffee roaster.',
    type: 'products',
    makeDeliveries: (random: SeededRandom): SampleDelivery[] => [
      ...productDeliveries(random),
      ...olderProductDeliveries(),
    ],
  },
  {
    source: 'journal',
    description: "The roaster's articles and brewing guides.",
    type: 'articles',
    makeDeliveries: articleDeliveries,
  },
];

/** Sets up sources and types, and posts a made-up history to their webhook URLs. Returns a key that reads and writes. */
export async function postSampleHistory(app: Services): Promise<string> {
  const key = await app.keys.create({ name: 'demo', scope: 'read,write', sourceId: null }, ACTOR);
  const random = new SeededRandom();
  for (const { source: name, description, type: typeName, makeDeliveries } of SAMPLES) {
    const source = await app.catalogEditor.addSource({ name, description }, ACTOR);
    const type = await app.catalogEditor.addType(
      source,
      { name: typeName, description: '', pluginId: 'JsonPath', storedOptions: TYPE_OPTIONS },
      ACTOR,
    );
    const deliveries = makeDeliveries(random);
    // One delivery is held back, so that there is a late arrival to see.
    const late = deliveries.splice(3, 1);
    for (const delivery of [...deliveries, ...late]) {
      const reply = await fetch(app.links.webhook(type), {
        method: 'POST',
        headers: { Authorization: `Bearer ${key}`, 'Content-Type': 'application/json' },
        body: JSON.stringify(delivery),
      });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`A sample delivery was refused: ${text}`);
    }
  }
  return key;
}
