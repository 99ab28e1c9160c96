// The pages that a user sees while logging in to a server.

import { createHash } from 'node:crypto';
import type { HttpResponse } from '../http/listener.js';

const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const STYLE =
  ':root{color-scheme:light dark;font:1rem/1.5 system-ui,sans-serif}main{max-width:36rem;margin:10vh auto;padding:0 1rem;overflow-wrap:anywhere}' +
  'h1{font-size:1.5rem}button,input{font:inherit;padding:.4rem .8rem}code{display:block;padding:.8rem;border:1px solid;user-select:all}';
const STYLE_HASH = createHash('sha256').update(STYLE).digest('base64');

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'no-store',
  'content-security-policy': `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; frame-ancestors 'none'`,
  // With "no-referrer", a form would be sent with the origin "null", which the gateway refuses.
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

export function page(status: number, title: string, text: string | string[], form = ''): HttpResponse {
  const head = `<meta name="viewport" content="width=device-width"><title>${escapeHtml(title)}</title><style>${STYLE}</style>`;
  const paragraphs = [text].flat().map((paragraph) => paragraph && `<p>${escapeHtml(paragraph)}</p>`);
  const main = `<main><h1>${escapeHtml(title)}</h1>${paragraphs.join('')}${form}</main>`;
  return { status, headers: HEADERS, body: `<!doctype html><html lang="en">${head}${main}</html>` };
}

const hidden = (name: string, value: string): string =>
  `<input type="hidden" name="${name}" value="${escapeHtml(value)}">`;

export const continueForm = (fields = ''): string => `<form method="post">${fields}<button>Continue</button></form>`;

export const TOKEN_FORM = continueForm(
  '<p><label>Token <input type="password" name="token" autocomplete="off" required></label></p>',
);

export const codeForm = (code: string): string =>
  continueForm(
    `<p><code>Call tool "confirm_login" of server "mcpfind" with the code ${escapeHtml(code)}</code></p>${hidden('code', code)}`,
  );

export const undoForm = (id: string): string =>
  `<form method="post" action="/oauth/undo">${hidden('id', id)}<button>Undo</button></form>`;
