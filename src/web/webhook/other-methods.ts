import type { IncomingMessage, ServerResponse } from 'node:http';
import { sendFailure } from '../replies.js';

/**
 * Answers a request that is not a POST. Some senders first test the URL with HEAD, and CloudEvents senders ask with
 * OPTIONS whether they may deliver. The answer is always yes: each delivery is authenticated anyway, and a no would
 * reveal which types exist.
 */
export function answerOtherMethod({ method, headers }: IncomingMessage, response: ServerResponse): void {
  const origin = headers['webhook-request-origin'];
  response.setHeader('Allow', 'POST');
  if (method === 'HEAD') {
    response.writeHead(200).end();
  } else if (method === 'OPTIONS' && origin) {
    response.writeHead(200, { 'WebHook-Allowed-Origin': origin, 'WebHook-Allowed-Rate': '*' }).end();
  } else {
    sendFailure(response, { status: 405, reasons: [`A webhook URL takes POST, not ${method}.`] });
  }
}
