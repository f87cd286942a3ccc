import { type Response, Router } from 'express';
import type { Source } from '../../../catalog/catalog-tables.js';
import { handleForm, redirect } from '../../pages/forms.js';
import { sendPage } from '../../pages/views.js';
import type { AdminServices } from '../../services.js';
import { actorOf } from '../actor.js';
import { sourceWithId } from './find-by-id.js';
import { checkConfirmation, readNameAndDescription } from './form-input.js';
import { sumTotals, type TypeRow, typeRows } from './type-totals.js';

type SourceFields = Omit<Source, 'id'>;

export function sourcePages(services: AdminServices): Router {
  const { catalog, catalogEditor, links } = services;
  const list = links.to('/admin/sources');

  const sourceRows = async (source: Source): Promise<TypeRow[]> =>
    typeRows(
      services,
      (await catalog.contents()).types.filter(({ sourceId }) => sourceId === source.id),
    );

  const showForm = (
    response: Response,
    source: Source | undefined,
    form: SourceFields,
    errors?: readonly string[],
  ): Promise<void> =>
    sendPage(response, 'admin/sources/form', { title: source?.name ?? 'New source', source, form, errors });

  const showDeletion = async (
    response: Response,
    source: Source,
    errors?: readonly string[],
  ): Promise<void> => {
    const rows = await sourceRows(source);
    const keys = (await services.keys.list()).filter(
      (key) => key.sourceId === source.id && key.revokedAt === null,
    );
    await sendPage(response, 'admin/sources/delete', {
      title: `Delete the source ${source.name}`,
      source,
      rows,
      keys,
      totals: sumTotals(rows),
      errors,
    });
  };

  return Router()
    .get('/sources', async (_request, response) => {
      const { sources, types } = await catalog.contents(0);
      const all = await typeRows(services, types);
      const rows = sources.map((source) => {
        const own = all.filter(({ type }) => type.sourceId === source.id);
        return { source, types: own.length, ...sumTotals(own) };
      });
      await sendPage(response, 'admin/sources/list', { title: 'Sources', rows });
    })
    .get('/sources/new', (_request, response) => showForm(response, undefined, { name: '', description: '' }))
    .post('/sources/new', (request, response) => {
      const form = readNameAndDescription(request.body);
      return handleForm(
        response,
        async () => {
          const { name } = await catalogEditor.addSource(form, actorOf(request));
          const next = links.to('/admin/types/new', { source: name });
          await redirect(request, response, next, `Added the source ${name}. Now give it a type.`);
        },
        (errors) => showForm(response, undefined, form, errors),
      );
    })
    .get('/sources/:id', async (request, response) => {
      const source = await sourceWithId(services, request.params.id);
      await showForm(response, source, source);
    })
    .post('/sources/:id', async (request, response) => {
      const source = await sourceWithId(services, request.params.id);
      const form = readNameAndDescription(request.body, source);
      await handleForm(
        response,
        async () => {
          await catalogEditor.changeSource(source, form, actorOf(request));
          await redirect(request, response, list, `Saved the source ${form.name}.`);
        },
        (errors) => showForm(response, source, form, errors),
      );
    })
    .get('/sources/:id/delete', async (request, response) =>
      showDeletion(response, await sourceWithId(services, request.params.id)),
    )
    .post('/sources/:id/delete', async (request, response) => {
      const source = await sourceWithId(services, request.params.id);
      await handleForm(
        response,
        async () => {
          checkConfirmation(request, source.name, sumTotals(await sourceRows(source)));
          await catalogEditor.deleteSource(source, actorOf(request));
          await redirect(request, response, list, `Deleted the source ${source.name}.`);
        },
        (errors) => showDeletion(response, source, errors),
      );
    });
}
