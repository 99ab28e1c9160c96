import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import type { Indexer } from '../catalog/indexer.js';
import { howToLoad } from '../catalog/prompts.js';
import { isConfigured } from '../catalog/status.js';
import { signatureForQuery, type ToolSummary } from '../catalog/summary.js';
import type { ToolResolver } from '../catalog/tool-resolver.js';
import type { Vectorizer } from '../catalog/vectorizer.js';
import type { LiveConfig } from '../config/live.js';
import { type Access, accessOf } from '../config/rules.js';
import { MAX_RESULTS } from '../config/schema.js';
import type { ServerConfig } from '../config/server.js';
import { type Embedder, isTuned } from '../embedding/embedder.js';
import { throwInvalidInput } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import type { Store } from '../store/store.js';
import { BoundedMap, getOrCreate } from '../util/objects.js';
import { formatNumber } from '../util/text.js';
import { isBulkJob } from './bulk-job.js';
import { type Confidence, judge } from './confidence.js';
import { Corpus, type IndexedTool } from './corpus.js';
import { mostUsefulPart } from './long-query.js';
import { serverNamedIn, toolsNamedIn } from './mentions.js';
import { type ParsedQuery, type ParseOptions, parseQuery, parseWithoutModel, type Query } from './query.js';
import { keywordCandidates, type Ranked, rank, type SearchSpace } from './rank.js';
import type { Reranker } from './reranker.js';
import type { UsageTracker } from './usage-tracker.js';

const MAX_QUERY_CHARS = 100_000;
const MAX_RUNNERS_UP = 10;
const PRELOADED_EXTRA_HITS = 3;

export interface SearchRequest {
  query: string;
  agent: string;
  maxResults?: number;
  server?: string;
  /** Waits for the index and the model however long they take, as a command does. */
  waitForIndex?: boolean;
}

export interface Hit extends ToolSummary {
  server: string;
  score: number;
  /** Present only if the config sets `read_only_tool` or `ask_destructive`. */
  access?: Access;
  /** For a skill or a prompt: the call that loads it. */
  load?: string;
}

export interface SearchOutcome extends Confidence {
  request: SearchRequest;
  hits: Hit[];
  /** Every candidate, best first. */
  ranked: Ranked[];
  /** The next best tools, as `server/name`. Empty if the first hit is almost surely right. */
  runnersUp: string[];
  /** For a weak match: the server that the request names, with the names of all its tools. */
  namedServer?: { name: string; tools: string[] };
  /** Whether the query asks for many calls, and `run_code` is there to make them. */
  suitsCode: boolean;
  /** The part of a long query that was searched for. Absent if the whole query was used. */
  excerpt?: string;
  /** Why the model could not be used. Absent if the model was used. */
  keywordOnly?: string;
  /** Why the reranking endpoint could not be used. */
  notReranked?: string;
  /** The servers that the request covers, including those that are not ready. */
  entries: CatalogEntry[];
  /** The servers that were searched by keyword only, since they are still being embedded. */
  unembedded: string[];
  /** The hits whose definitions differ from those that the user accepted, as `server/name`. */
  changed: string[];
  /** The servers that have tools waiting for a review. */
  withholding: CatalogEntry[];
  /** A message for each server that waits for the user to sign in. */
  signIns: string[];
}

interface SearcherParts {
  config: LiveConfig;
  log: Logger;
  store: Store;
  catalog: Catalog;
  resolver: ToolResolver;
  indexer: Indexer;
  vectorizer: Vectorizer;
  usageHistory: UsageTracker;
  embedder(): Embedder;
}

function validate({ query, maxResults }: SearchRequest): void {
  if (!query.trim()) throwInvalidInput('The query is empty. Say what you want to do, such as "create a pull request".');
  if (query.length > MAX_QUERY_CHARS)
    throwInvalidInput(
      `The query is longer than ${formatNumber(MAX_QUERY_CHARS)} characters. Name one action in a few words.`,
    );
  if (maxResults !== undefined && !(Number.isInteger(maxResults) && maxResults >= 1)) {
    throwInvalidInput('The number of results must be a whole number, 1 or more.');
  }
}

/** Answers a search: parses the query, ranks the catalog's tools and builds the hits. Listed servers need not run. */
export class Searcher {
  private cached?: { entries: CatalogEntry[]; model: string; state: string; corpus: Corpus };
  private readonly summaries = new BoundedMap<number, ToolSummary & Pick<Hit, 'access'>>(2000);

  private reranker?: Reranker;

  constructor(private readonly parts: SearcherParts) {}

  async search(request: SearchRequest): Promise<SearchOutcome> {
    validate(request);
    const { resolver, indexer, store, usageHistory } = this.parts;
    const only = request.server ? resolver.server(request.server) : undefined;
    if (request.waitForIndex) await usageHistory.load(request.agent);
    else usageHistory.preload(request.agent);
    const attempt = async (): Promise<SearchOutcome> => {
      this.parts.embedder().warmUp();
      await (request.waitForIndex ? indexer.indexMissing(only) : indexer.waitBriefly());
      return this.find(request, only);
    };
    const { generation } = store.index;
    const outcome = await attempt();
    // A new generation means that the index was found damaged and replaced during the search, so search again.
    return store.index.generation === generation ? outcome : attempt();
  }

  private async find(request: SearchRequest, only: ServerConfig | undefined): Promise<SearchOutcome> {
    const { config, catalog, usageHistory } = this.parts;
    const { agent } = request;
    const { default_max_results, mfu_boost_weight } = config.current.proxy;
    const count = Math.min(request.maxResults ?? default_max_results, MAX_RESULTS);
    const embedder = this.parts.vectorizer.standIn() ?? this.parts.embedder();
    const allEntries = catalog.entries();
    const corpus = this.corpus(embedder.key, allEntries);
    const servers = corpus.servers.filter(({ entry }) => !only || entry.server.name === only.name);
    const space = { corpus, servers, wanted: count };
    const wait = request.waitForIndex;
    const excerpt = await mostUsefulPart(request.query, space, (text) => this.parse(text, corpus, embedder, { wait }));
    const query = excerpt ?? request.query;
    const parsed = await this.parse(query, corpus, embedder, {
      wait,
      meanwhile: (query) => this.preload(query, space),
    });

    const queryVector = parsed.whole.vector && { model: embedder.key, vector: parsed.whole.vector };
    const bias = {
      named: toolsNamedIn(query, corpus),
      usageHistory: corpus.byTool(usageHistory.forQuery(agent, parsed.whole.vector, embedder)),
      usageWeight: mfu_boost_weight,
    };
    const local = rank(parsed, space, bias);
    const { ranked, problem: notReranked } = await this.rerank(query, local);
    const judged = judge(parsed.whole, local, space, isTuned(embedder));
    const { weak, evidence } = judged;
    const isFirstRight = judged.isFirstRight && ranked[0]?.tool === local[0]?.tool;
    const namedServer = weak ? (only ? servers[0] : serverNamedIn(parsed.whole, servers, ranked)) : undefined;

    const shown = ranked.slice(0, count + (isFirstRight ? 0 : MAX_RUNNERS_UP));
    const keys = shown.map(({ tool }) => {
      const { scope, name } = tool.server.entry.server;
      return { scope, server: name, tool: tool.name };
    });
    if (queryVector) usageHistory.recordSearch(agent, queryVector, keys);
    const hits = shown.slice(0, count).map(({ tool, score }) => this.hit(tool, score));
    const first = ranked[0] && this.parts.store.listings.definition(ranked[0].tool.id);
    if (first && hits[0]) hits[0].params = signatureForQuery(first, [...parsed.whole.terms.keys()]);
    const entries = allEntries.filter(({ server }) => !only || server.name === only.name);
    const isChanged = ({ server, name }: Hit): boolean =>
      entries.some(
        (entry) =>
          entry.server.name === server &&
          catalog.changes(entry).some(({ tool, kind }) => tool === name && kind === 'changed'),
      );
    return {
      request,
      hits,
      entries,
      changed: hits.filter(isChanged).map(({ server, name }) => `${server}/${name}`),
      withholding: entries.filter((entry) => catalog.withheld(entry).length > 0),
      signIns: entries.flatMap(({ server }) => this.parts.indexer.reportSignIn(server) ?? []),
      ranked,
      weak,
      evidence,
      isFirstRight,
      excerpt,
      namedServer: namedServer && {
        name: namedServer.entry.server.name,
        tools: catalog.tools(namedServer.entry).map(({ name }) => name),
      },
      suitsCode: isBulkJob(query) && corpus.named('run_code').some(({ server }) => !isConfigured(server.entry)),
      keywordOnly: parsed.keywordOnly,
      notReranked,
      runnersUp: keys.slice(count).map(({ server, tool }) => `${server}/${tool}`),
      unembedded: servers.flatMap(({ entry, isEmbedded }) =>
        isEmbedded || entry.listing.size === 0 ? [] : entry.server.name,
      ),
    };
  }

  /** Reads the tools that the keywords suggest into the caches, since they are likely to be scored and shown. */
  private preload(query: Query, space: SearchSpace): void {
    for (const [place, tool] of keywordCandidates(query, space).entries()) {
      space.corpus.features(tool);
      if (place < space.wanted + PRELOADED_EXTRA_HITS) this.hit(tool, 0);
    }
  }

  private async rerank(query: string, ranked: Ranked[]): ReturnType<Reranker['rerank']> {
    const settings = this.parts.config.current.rerank;
    if (!settings) return { ranked };
    const { Reranker } = await import('./reranker.js');
    if (this.reranker?.settings !== settings) this.reranker = new Reranker(settings, this.parts.log);
    return this.reranker.rerank(query, ranked, (tool) => {
      const { server, name, description } = this.hit(tool, 0);
      return `${server} ${name}: ${description}`;
    });
  }

  private async parse(text: string, corpus: Corpus, embedder: Embedder, options: ParseOptions): Promise<ParsedQuery> {
    const parsed = await parseQuery(text, corpus, embedder, options);
    const { vector } = parsed.whole;
    if (!vector || this.parts.vectorizer.checkDimensions(embedder, vector)) return parsed;
    return parseWithoutModel(text, corpus, 'The model has changed, and the tools are being embedded again.');
  }

  /** Returns the corpus. It is rebuilt only if tools or vectors have changed, not if a server lists the same tools. */
  private corpus(model: string, entries: CatalogEntry[]): Corpus {
    const { catalog, store, vectorizer } = this.parts;
    if (this.cached?.entries === entries && this.cached.model === model) return this.cached.corpus;
    const listings = entries.map((entry) => [
      entry.listing?.id,
      entry.listing?.revision,
      entry.server.rules,
      entry.server.on_tool_change,
      catalog.withheld(entry),
    ]);
    const pending = vectorizer.pending().map(({ listing }) => listing.id);
    const state = JSON.stringify([store.index.generation, model, listings, pending]);
    if (this.cached?.state !== state) this.summaries.clear();
    const corpus = this.cached?.state === state ? this.cached.corpus : new Corpus(catalog, store, model);
    this.cached = { entries, model, state, corpus };
    return corpus;
  }

  private hit({ id, name, server, isPrompt }: IndexedTool, score: number): Hit {
    const { read_only_tool, ask_destructive } = this.parts.config.current.proxy;
    const { access, description, params } = getOrCreate(this.summaries, id, () => {
      const tool = this.parts.store.listings.definition(id) ?? { name, inputSchema: {} };
      return { access: accessOf(server.entry.server.rules, tool), ...this.parts.catalog.summary(server.entry, tool) };
    });
    return {
      server: server.entry.server.name,
      name,
      description,
      params,
      score: Math.round(score * 100) / 100,
      ...(isPrompt && { load: howToLoad(server.entry.server.name, name) }),
      ...(access && (read_only_tool || ask_destructive) && { access }),
    };
  }
}
