import { expect, test } from 'vitest';
import { resultFor } from '../../src/server/results.ts';

const listed = (era, outputSchema) =>
  resultFor({ era, quirks: {} }, 'tools/list', { tools: [{ name: 'a', outputSchema }] }).tools[0].outputSchema;

/** `root` is where the schema lies. Data, and a schema with an id of its own, hold no references to move. */
const treeAt = (root) => ({
  type: 'array',
  items: { anyOf: [{ $ref: root }, { $ref: `${root}/$defs/leaf` }, { $ref: '#anchor' }] },
  default: [{ $ref: '#' }],
  $defs: {
    leaf: { properties: { default: { $ref: root }, kind: { const: { $ref: '#' } } } },
    other: { $id: 'https://example.com/other', items: { $ref: '#' } },
  },
});

test('an older client gets an array outputSchema inside an object, with its references moved along', () => {
  expect(listed('legacy', treeAt('#'))).toEqual({
    type: 'object',
    properties: { result: treeAt('#/properties/result') },
    required: ['result'],
  });
  expect(listed('modern', treeAt('#'))).toEqual(treeAt('#'));
  expect(listed('legacy', { type: 'object' })).toEqual({ type: 'object' });
});
