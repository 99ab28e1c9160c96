import { type HttpResponse, type Incoming, json } from '../http/listener.js';
import { readPackageFile } from '../util/package.js';
import type { DashboardHost } from './context.js';

const FILES = new Map([
  ['/dashboard/', { name: 'index.html', type: 'text/html' }],
  ['/dashboard/main.js', { name: 'main.js', type: 'text/javascript' }],
  ['/dashboard/style.css', { name: 'style.css', type: 'text/css' }],
  ['/dashboard/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // These two make the browser refuse to parse any string as HTML.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

const HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

/** The location is relative, so that it works behind a reverse proxy that adds a path prefix. */
export const redirectToDashboard = (): HttpResponse => ({ status: 302, headers: { location: 'dashboard/' } });

/** Serves the page's static files, which need no token. Returns undefined for any other path. */
export function dashboardFile({ method, url }: Incoming): HttpResponse | undefined {
  if (method !== 'GET' && method !== 'HEAD') return undefined;
  if (url.pathname === '/dashboard') return redirectToDashboard();
  const file = FILES.get(url.pathname);
  if (!file) return undefined;
  const headers = { ...HEADERS, 'content-type': `${file.type}; charset=utf-8` };
  return { headers, body: readPackageFile(`dist/dashboard/${file.name}`) };
}

/** Serves everything under `/dashboard/api/`. The caller must have authenticated the request. */
export async function dashboardApi(incoming: Incoming, host: DashboardHost): Promise<HttpResponse> {
  const { handleApiRequest } = await import('./api/handler.js');
  return json(await handleApiRequest(incoming, host), 200, HEADERS);
}
