// A link can be forwarded or stolen, so whoever opens it must show that it was made for them.

import { randomBytes } from 'node:crypto';
import type { App } from '../app/app.js';
import { holderOf } from '../http/guard.js';
import type { HttpResponse } from '../http/listener.js';
import type { RecordStore } from '../store/state.js';
import { LINK_MS, type Link } from './login-link.js';
import { codeForm, continueForm, page, TOKEN_FORM } from './login-pages.js';

/** Decides about a visit to a link. `form` is absent until it is sent. Returns the page to show, or nothing to go on. */
type Proof = (root: App, link: Link, form?: URLSearchParams) => Promise<HttpResponse | undefined>;

/** Each visit has its own code, so the sender of a link never learns the code that its recipient sees. */
type Visit = Pick<Link, 'server' | 'user'> & { isConfirmed?: boolean };

function linkPage({ server, user }: Link, step: string, form: string, refusal?: string): HttpResponse {
  const effect = `This lets ${user} use your account at "${server}", through this gateway.`;
  const warning = 'Go on only if your own agent gave you this link. If another person sent it, close this page.';
  return page(refusal ? 403 : 200, refusal ?? `Log in to ${server}`, [effect, warning, step], form);
}

/** A provider may let a known user through without asking, so even a link that needs no proof waits for a click. */
export const byClick: Proof = async (_root, link, form) => (form ? undefined : linkPage(link, '', continueForm()));

export const byToken: Proof = async ({ config }, link, form) => {
  if (holderOf(form?.get('token')?.trim(), config.current.keys)?.name === link.user) return undefined;
  const step = "Enter the token from your own client's settings for this gateway.";
  return linkPage(link, step, TOKEN_FORM, form && 'That is not the right token');
};

/** Few clients show a signed-in user their token, so the user's agent brings a code to the gateway instead. */
export const byCode: Proof = async ({ store: { records } }, link, form) => {
  const { server, user } = link;
  const given = form?.get('code') ?? '';
  const visit = /^[\dA-F]+$/.test(given) ? await records.get<Visit>('login code', given) : undefined;
  const isKnown = visit?.user === user && visit.server === server;
  if (isKnown && visit.isConfirmed) return undefined;
  const code = isKnown ? given : randomBytes(6).toString('hex').toUpperCase();
  if (!isKnown) await records.put('login code', code, { server, user } satisfies Visit, LINK_MS);
  const step = 'Send this line to your agent, and to nobody else. When it has answered, press Continue.';
  return linkPage(link, step, codeForm(code), form && 'Your agent has not confirmed this code yet');
};

/** Returns the name of the code's server, or undefined if the code is not one of this user's. */
export async function confirmCode(records: RecordStore, code: string, user?: string): Promise<string | undefined> {
  const confirm = (visit: Visit): Visit => (visit.user === user ? { ...visit, isConfirmed: true } : visit);
  const visit = await records.update('login code', code.toUpperCase().replace(/[^\dA-F]/g, ''), confirm, LINK_MS);
  return visit && visit.user === user ? visit.server : undefined;
}
