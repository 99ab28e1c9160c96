// Fetches OAuth metadata. The SDK rejects a whole document for one missing or null field, so this file reads it anew.

import { buildDiscoveryUrls, LATEST_PROTOCOL_VERSION } from '@modelcontextprotocol/client';
import { reasonOf } from '../errors/error.js';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import type { OAuthFetch } from './context.js';
import { isSecureUrl, withScheme } from './urls.js';

/** What an MCP server says about its login (RFC 9728). */
export interface ResourceMetadata {
  resource?: string;
  authorization_servers?: string[];
  scopes_supported?: string[];
}

/** What an issuer, or authorization server, says about itself (RFC 8414). */
export interface IssuerMetadata {
  issuer: string;
  token_endpoint: string;
  authorization_endpoint?: string;
  registration_endpoint?: string;
  scopes_supported?: string[];
  subject_types_supported?: string[];
  code_challenge_methods_supported?: string[];
  token_endpoint_auth_methods_supported?: string[];
  authorization_response_iss_parameter_supported?: boolean;
}

/** Reads a list of words, which may also be written as one text. An empty list counts as missing. */
export function wordsIn(value: unknown): string[] | undefined {
  const words = [value].flat().flatMap((item) => asString(item).split(/\s+/).filter(Boolean));
  return words.length > 0 ? words : undefined;
}

function issuerMetadataIn(document: JsonObject, source: string): IssuerMetadata | undefined {
  const endpoint = (name: string): string | undefined => {
    const value = asString(document[name]);
    return value && URL.canParse(value, source) ? new URL(value, source).href : undefined;
  };
  const token_endpoint = endpoint('token_endpoint');
  if (!token_endpoint) return undefined;
  return {
    issuer: asString(document.issuer) || source,
    token_endpoint,
    authorization_endpoint: endpoint('authorization_endpoint'),
    registration_endpoint: endpoint('registration_endpoint'),
    scopes_supported: wordsIn(document.scopes_supported),
    subject_types_supported: wordsIn(document.subject_types_supported),
    code_challenge_methods_supported: wordsIn(document.code_challenge_methods_supported),
    token_endpoint_auth_methods_supported: wordsIn(document.token_endpoint_auth_methods_supported),
    authorization_response_iss_parameter_supported: document.authorization_response_iss_parameter_supported === true,
  };
}

/** The addresses of the specifications first, and then two that other clients also try. */
function metadataUrlsOf(issuer: string): string[] {
  const { origin, pathname } = new URL(issuer);
  const appended = `${origin}${pathname.replace(/\/$/, '')}/.well-known/oauth-authorization-server`;
  const hrefs = (url: string): string[] => buildDiscoveryUrls(url).map((candidate) => candidate.url.href);
  return [...new Set([...hrefs(issuer), appended, ...hrefs(origin)])];
}

/** Reads the metadata for one discovery. A document that is missing or is not JSON, such as a web page, is skipped. */
export class MetadataReader {
  /** The first reason why an address could not be read, other than that it has no document. */
  failure?: string;
  private readonly unreachable = new Set<string>();

  constructor(
    private readonly fetch: OAuthFetch,
    private readonly serverUrl: string,
  ) {}

  async resource(challengeUrl?: string): Promise<ResourceMetadata | undefined> {
    const { origin, pathname } = new URL(this.serverUrl);
    const root = `${origin}/.well-known/oauth-protected-resource`;
    // A server behind a proxy often doesn't know that it is reached over https.
    const named = challengeUrl && (isSecureUrl(challengeUrl) ? challengeUrl : challengeUrl.replace(/^http:/, 'https:'));
    for (const url of new Set([...(named ? [named] : []), root + pathname.replace(/\/$/, ''), root])) {
      const document = await this.read(url);
      const resource = wordsIn(document.resource)?.[0];
      const authorization_servers = wordsIn(document.authorization_servers)?.map(withScheme);
      if (resource || authorization_servers)
        return { resource, authorization_servers, scopes_supported: wordsIn(document.scopes_supported) };
    }
    return undefined;
  }

  /** Yields each document that the issuer's well-known addresses have. The caller checks whom it describes. */
  async *ofIssuer(issuer: string): AsyncGenerator<IssuerMetadata> {
    for (const url of URL.canParse(issuer) ? metadataUrlsOf(issuer) : []) {
      const metadata = await this.at(url, issuer);
      if (metadata) yield metadata;
    }
  }

  async at(url: string, issuer = url): Promise<IssuerMetadata | undefined> {
    return issuerMetadataIn(await this.read(url), issuer);
  }

  private async read(url: string): Promise<JsonObject> {
    const isServers = url.startsWith(new URL('/', this.serverUrl).href);
    if (!isServers && !isSecureUrl(url)) return this.failed(`${url} is not https`);
    const { origin } = new URL(url);
    if (this.unreachable.has(origin)) return {};
    try {
      const headers = { accept: 'application/json', 'mcp-protocol-version': LATEST_PROTOCOL_VERSION };
      const response = await this.fetch(url, { headers });
      const document = asObject(await response.json().catch(() => undefined));
      if (response.status >= 500) return this.failed(`${url} answered HTTP ${response.status}`);
      return response.ok ? document : {};
    } catch (error) {
      this.unreachable.add(origin);
      return this.failed(`${origin} can't be reached: ${reasonOf(error)}`);
    }
  }

  private failed(reason: string): JsonObject {
    this.failure ??= reason;
    return {};
  }
}
