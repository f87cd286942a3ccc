import { standIn } from '../../sync/stand-in.js';

export const TOKEN = 'token-for-notes';

/** A sender with webhooks, a token and past versions. It has no default URL, so it reaches only a stand-in. */
export const NOTEBOOK = {
  id: 'Notebook',
  description: 'Notes from Notebook.',
  setup: ['Add a webhook with the URL above.'],
  options: [],
  extract: (delivery) => [{ objectId: delivery.json().id, action: 'update', data: delivery.json() }],
  read: {
    url: { help: 'Where Notebook runs.', example: 'https://notebook.example' },
    token: { help: 'A token that may read.' },
    check: (api) => api.get('/me'),
    async *list(api) {
      const { json } = await api.get('/notes');
      yield json.map(({ by, ...data }) => ({ objectId: data.id, data, changedBy: by }));
    },
    covers: () => true,
    async *history(_api, { objectId }) {
      yield {
        objectId,
        action: 'create',
        changeDate: Date.UTC(2020, 0),
        data: { id: objectId, text: 'Draft' },
      };
    },
    followUp: { isWanted: () => true, run: (api) => api.get('/details').then(() => undefined) },
  },
};

/** Notebook's API. Change `notes` or `status` to change what it answers, or set `gate` to hold back the listing. */
export async function notebookApi(notes = [{ id: 'a', text: 'Tea', by: '<b>Zoë</b>' }]) {
  const api = { notes, status: 200, gate: undefined };
  const server = await standIn(async ({ url, headers }) => {
    if (headers.authorization !== `Bearer ${TOKEN}`) return { status: 401 };
    if (url.pathname.endsWith('/notes')) await api.gate;
    return { status: api.status, body: api.notes };
  });
  return Object.assign(api, server);
}
