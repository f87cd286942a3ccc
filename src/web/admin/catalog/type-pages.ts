import { type Request, type Response, Router } from 'express';
import { fullName, type TrackedType } from '../../../catalog/catalog.js';
import { twoSecretsNotice } from '../../../catalog/type-options.js';
import { checkApiAccess } from '../../../ingest/sync/check-access.js';
import { field, handleForm, redirect } from '../../pages/forms.js';
import { sendPage } from '../../pages/views.js';
import type { AdminServices } from '../../services.js';
import { actorOf } from '../actor.js';
import { typeWithId } from './find-by-id.js';
import { checkConfirmation } from './form-input.js';
import { recommendedFlags } from './option-fields.js';
import { readSample, runTrial, type Sample } from './trial.js';
import { TypeForm } from './type-form.js';
import { typeStatus } from './type-status.js';
import { sumTotals, typeRows } from './type-totals.js';

const OFFERED_FAILURES = 20;

export function typePages(services: AdminServices): Router {
  const { catalog, catalogEditor, links } = services;

  /** Handles both buttons: Try shows the form again with the result of a trial, and Save calls `save`. */
  const submit = async (
    request: Request,
    response: Response,
    form: TypeForm,
    save: () => Promise<TrackedType>,
  ): Promise<void> => {
    const sample = readSample(request.body);
    if (field(request.body, 'action') === 'try')
      return showForm(services, response, form, sample, { withTrial: true });
    await handleForm(
      response,
      async () => {
        await checkApiAccess(services, form.draft(), form.current);
        const type = await save();
        await services.failedDeliveries.applyTypes();
        const { secret } = type.storedOptions;
        const notice = [
          `${form.current ? 'Saved' : 'Added'} the type ${fullName(type)}.`,
          secret !== form.current?.storedOptions.secret && twoSecretsNotice(secret),
        ]
          .filter(Boolean)
          .join(' ');
        await redirect(request, response, links.to(`/admin/types/${type.id}`), notice);
      },
      (errors) => showForm(services, response, form, sample, { errors }),
    );
  };

  const showDeletion = async (
    response: Response,
    type: TrackedType,
    errors?: readonly string[],
  ): Promise<void> =>
    sendPage(response, 'admin/types/delete', {
      title: `Delete the type ${fullName(type)}`,
      type,
      totals: sumTotals(await typeRows(services, [type])),
      failures: await services.failedDeliveries.count(type.id),
      errors,
    });

  return Router()
    .get('/types', async (_request, response) => {
      const { sources, types } = await catalog.contents(0);
      await sendPage(response, 'admin/types/list', {
        title: 'Types',
        sources,
        health: await services.syncer.health(types),
        rows: await typeRows(services, types),
      });
    })
    .get('/types/new', async (request, response) => {
      const { query } = request;
      if ((await catalog.contents(0)).sources.length === 0)
        return redirect(
          request,
          response,
          links.to('/admin/sources/new'),
          'A type belongs to a source. Add one first.',
        );
      const initial = { name: field(query, 'name'), ...recommendedFlags(services.plugins.all) };
      const form = new TypeForm(services, field(query, 'source'), undefined, initial);
      await showForm(services, response, form, readSample(query), {});
    })
    .post('/types/new', (request, response) => {
      const form = new TypeForm(services, field(request.body, 'source'), undefined, request.body);
      return submit(request, response, form, async () =>
        catalogEditor.addType(await catalog.source(form.source), form.fields(), actorOf(request)),
      );
    })
    .get('/types/:id', async (request, response) => {
      const type = await typeWithId(services, request.params.id);
      const sample = readSample({ failed: field(request.query, 'failed') });
      await showForm(services, response, new TypeForm(services, type.source, type), sample, {
        withTrial: sample.failedId !== '',
      });
    })
    .post('/types/:id', async (request, response) => {
      const type = await typeWithId(services, request.params.id);
      const form = new TypeForm(services, type.source, type, request.body);
      await submit(request, response, form, () =>
        catalogEditor.changeType(type, form.fields(), actorOf(request)),
      );
    })
    .get('/types/:id/delete', async (request, response) =>
      showDeletion(response, await typeWithId(services, request.params.id)),
    )
    .post('/types/:id/delete', async (request, response) => {
      const type = await typeWithId(services, request.params.id);
      await handleForm(
        response,
        async () => {
          checkConfirmation(request, type.name, sumTotals(await typeRows(services, [type])));
          await catalogEditor.deleteType(type, actorOf(request));
          await redirect(request, response, links.to('/admin/types'), `Deleted the type ${fullName(type)}.`);
        },
        (errors) => showDeletion(response, type, errors),
      );
    });
}

async function showForm(
  services: AdminServices,
  response: Response,
  form: TypeForm,
  sample: Sample,
  { withTrial, errors }: { withTrial?: boolean; errors?: readonly string[] },
): Promise<void> {
  const type = form.current;
  const range = { order: 'desc', limit: OFFERED_FAILURES, typeId: type?.id ?? null } as const;
  const failures = await services.failedDeliveries.list(range);
  await sendPage(response, 'admin/types/form', {
    title: type ? fullName(type) : 'New type',
    sources: (await services.catalog.contents()).sources,
    form,
    sample,
    errors,
    trial: withTrial ? await runTrial(services, form, sample) : undefined,
    failures,
    status: type && (await typeStatus(services, type)),
  });
}
