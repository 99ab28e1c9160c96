import { McpfindError } from '../errors/error.js';
import { clientLimit, READ_RESULT } from '../proxy/results/result-text.js';
import { RESULT_HOURS } from '../store/results.js';
import { countCodePoints, sliceCodePoints, startWithin } from '../util/text-size.js';
import { runThread } from '../util/thread.js';
import type { Query, QueryResult } from './query-thread.js';
import type { BuiltinTool } from './tool.js';

const PAGE_CHARS = 20_000;
const QUERY_LIMITS = { seconds: 5, megabytes: 1024 };

async function runQuery(query: Query, signal: AbortSignal): Promise<Extract<QueryResult, { text: string }>> {
  const answer = await runThread<QueryResult>('query', query, QUERY_LIMITS, signal);
  if (answer && 'text' in answer) return answer;
  const overLimit = `The query took more than ${QUERY_LIMITS.seconds} s or ${QUERY_LIMITS.megabytes} MB. Try a simpler one.`;
  throw new McpfindError('invalid_arguments', answer?.problem ?? overLimit);
}

export const readResult: BuiltinTool<{ id: string; offset?: number; limit?: number; grep?: string; select?: string }> =
  {
    definition: {
      name: READ_RESULT,
      description:
        'Read a stored tool result that this proxy cut short: page through it, grep it, or select from its JSON. ' +
        'Positions count Unicode code points. With grep or select, offset and limit page what they find.',
      inputSchema: {
        type: 'object',
        properties: {
          id: { type: 'string' },
          offset: { type: 'integer', minimum: 0 },
          limit: { type: 'integer', minimum: 1 },
          grep: { type: 'string', maxLength: 2000, description: 'Text or a regular expression, in any case' },
          select: { type: 'string', maxLength: 2000, description: 'JMESPath, such as items[?open].title' },
        },
        required: ['id'],
      },
      annotations: { readOnlyHint: true },
    },

    async run({ id, offset = 0, limit, grep, select }, { config, resultStore }, { signal, peer }) {
      const stored = await resultStore.get(peer, id);
      if (stored === undefined) {
        const why = `Results are kept for ${RESULT_HOURS} hours, or until newer ones need the space.`;
        throw new McpfindError(
          'invalid_arguments',
          `There is no stored result with that id. ${why} Check the id, or run the tool again if that is safe.`,
        );
      }
      const { text, note = '' } =
        grep || select ? await runQuery({ text: stored, grep, select }, signal) : { text: stored };
      const size = limit ?? Math.min(PAGE_CHARS, config.current.proxy.max_result_chars || PAGE_CHARS);
      const total = countCodePoints(text);
      const page = startWithin(sliceCodePoints(text, offset, size), clientLimit(config, peer));
      const end = Math.min(offset + countCodePoints(page), total);
      const position = `Characters ${Math.min(offset, total)} to ${end} of ${total}. ${end < total ? `Next offset: ${end}.` : 'This is the end.'}`;
      // The first block is always the page, even if it is empty.
      return { content: [page, note + position].map((text) => ({ type: 'text', text })) };
    },
  };
