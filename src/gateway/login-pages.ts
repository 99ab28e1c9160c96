// The pages that a user sees while logging in to a server.

import type { HttpResponse } from '../http/listener.js';

const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  // With "no-referrer", a form would be sent with the origin "null", which the gateway refuses.
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

export function page(status: number, title: string, text: string, form = ''): HttpResponse {
  const head = `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>${title}</title>`;
  return { status, headers: HEADERS, body: `${head}<h1>${title}</h1><p>${escapeHtml(text)}</p>${form}</html>` };
}

export const TOKEN_FORM =
  '<form method="post"><label>Token <input type="password" name="token" autocomplete="off" required></label> <button>Continue</button></form>';

export const undoForm = (id: string): string =>
  `<form method="post" action="/oauth/undo"><input type="hidden" name="id" value="${escapeHtml(id)}"><button>Undo</button></form>`;
