import { create, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { bind, grpcServer, SHOP, serveGrpc } from '../support/grpc.js';
import { expect, inProject, test, textOf } from '../support/test.js';

/** Lists the tools by name, as a client sees them directly. */
async function toolsOf(box, config) {
  box.configure({ servers: [{ name: 'api', grpc: '127.0.0.1:1', plaintext: true, ...config }] });
  const client = await box.serve({ args: ['--direct', 'api'] });
  const { tools } = await client.request('tools/list');
  await client.close();
  return { tools: Object.fromEntries(tools.map((tool) => [tool.name, tool])), log: client.stderr, client };
}

async function problemWith(box, config) {
  box.configure({ servers: [{ name: 'api', grpc: '127.0.0.1:1', plaintext: true, ...config }] });
  return (await box.run('call', 'api', 'Get')).stderr;
}

const proto3 = (text) => `syntax = "proto3";\n${text}`;

test('each unary or server-streaming method of a file is a tool, described by its comments', async ({ box }) => {
  const saved = `Here it is:\n\`\`\`proto\n${SHOP.replace(/^ +/gm, '\u00a0\u00a0')}\n\`\`\`\n`.replaceAll('\n', '\r\n');
  box.write('api.proto', Buffer.from(`\ufeff${saved}`, 'utf16le'));
  const { tools, log } = await toolsOf(box, { proto: ['api.proto'] });
  expect(Object.keys(tools).sort()).toEqual(['GetOrder', 'Orders_Ping', 'Place', 'Shout', 'Stock_Ping', 'Watch']);
  expect(log).toContain('are not tools: shop.v1.Orders/Upload, shop.v1.Orders/Chat');
  expect(tools.GetOrder.description).toBe("Looks up a customer's order by its number.\n\ngRPC shop.v1.Orders/GetOrder");
  expect([tools.GetOrder, tools.Place].map(({ annotations }) => annotations.readOnlyHint)).toEqual([true, false]);
  expect(tools.Place.inputSchema.properties).toMatchObject({
    orderId: { type: ['integer', 'string'], description: "The order's number." },
    serial: { description: 'Printed on the box.' },
    state: { description: 'PAID: The money has arrived.' },
    card: { description: 'Set at most one of: card, iban.' },
    item: { type: 'object', additionalProperties: { $ref: '#/$defs/shop.v1.Item' } },
    parent: { $ref: '#/$defs/shop.v1.Order' },
  });
  expect(tools.Place.inputSchema.properties.note).toEqual({ type: 'string' });
  const { stdout } = await box.run('types');
  expect(stdout).toMatch(/Watch\(.*Promise<{\s*messages: /s);
  expect(stdout).toContain('orderId?: string;');
});

test('imports are found in parent folders, and a missing one only costs the methods that need it', async ({ box }) => {
  box.write(
    'protos/common/money.proto',
    proto3('package common; message Money { int64 cents = 1 [json_name = "ct"]; }'),
  );
  const bank = `package bank;
    import "common/money.proto"; import "google/api/annotations.proto";
    import "validate/validate.proto"; import "google/type/date.proto"; import "google/rpc/status.proto";
    option (docs) = { tags: [{ name: "a}" }, { name: "b" }] [ext.key]: 1 empty: [] };;
    service Bank {
      rpc Get(common.Money) returns (google.rpc.Status) { option (google.api.http) = { get: "/v1/{id}" }; };
      rpc Pay(Payment) returns (Payment) {
        option (google.api.http) = { post: "/v1" additional_bindings: [{ get: "/v2" }] };
      }
      rpc Plan(Planned) returns (Payment);
    }
    message Payment { common.Money sum = 1 [(validate.rules).message = { required: true }]; ; }
    message Planned { message When { google.type.Date day = 1; } When when = 1; }`;
  box.write('protos/bank/v1/bank.proto', proto3(bank));
  const { tools, log } = await toolsOf(box, { proto: ['protos/bank/v1/bank.proto'] });
  expect(Object.values(tools).map(({ name, annotations }) => [name, annotations.readOnlyHint])).toEqual([
    ['Get', true],
    ['Pay', false],
  ]);
  expect(Object.keys(tools.Get.inputSchema.properties)).toEqual(['ct']);
  expect(log).toMatch(/bank.Bank\/Plan: the type google.type.Date is not defined.*google\/type\/date.proto/);
});

test.for([
  ['proto2', 'syntax = "proto2";', 'required int32 id_number = 1; optional int32 size = 2 [default = 5];'],
  ['editions', 'edition = "2023";', 'int32 id_number = 1 [features.field_presence = LEGACY_REQUIRED]; int32 size = 2;'],
])('in %s, a zero is sent and a required field is demanded', async ([, syntax, fields], { box }) => {
  const proto = `${syntax} message M { ${fields} repeated int32 list = 3; } service S { rpc Get(M) returns (M); }`;
  const api = await serveGrpc(box, { proto, config: { proto: ['api.proto'] } });
  expect(await api.value('Get', { id_number: 0, size: 0, list: [1, 2] })).toEqual({
    idNumber: 0,
    size: 0,
    list: [1, 2],
  });
  expect(textOf(await api.call('Get', { size: 1 }))).toContain('"idNumber" is required');
});

test('a large, recursive request has a bounded schema', async ({ box }) => {
  const fields = (at) =>
    Array.from({ length: 20 }, (_, n) => `M${(at * 7 + n) % 200} field_${n} = ${n + 1};`).join(' ');
  const messages = Array.from({ length: 200 }, (_, at) => `message M${at} { ${fields(at)} }`);
  box.write('api.proto', proto3(`${messages.join('\n')} service S { rpc Get(M0) returns (M0); }`));
  const { tools } = await toolsOf(box, { proto: ['api.proto'] });
  expect(JSON.stringify(tools.Get.inputSchema).length).toBeLessThan(45_000);
});

test('packages that import each other are read from the merged files of @grpc/reflection', async ({ box }) => {
  box.write('base.proto', proto3('package a; message Base { string id = 1; }'));
  box.write('b.proto', proto3('package b; import "base.proto"; message B { map<string, a.Base> bases = 1; }'));
  const proto = proto3('package a; import "b.proto"; message A { b.B b = 1; } service S { rpc Get(A) returns (A); }');
  const api = await serveGrpc(box, { proto });
  const value = { b: { bases: { x: { id: '1' } } } };
  expect(await api.value('Get', value)).toEqual(value);
});

test('imports are fetched from a server that sends one file at a time, with its comments and options', async ({
  box,
}) => {
  const file = (init) => toBinary(FileDescriptorProtoSchema, create(FileDescriptorProtoSchema, init));
  const get = { no: 72295728, wireType: 2, data: Uint8Array.of(3, 18, 1, 47) };
  const options = { $typeName: 'google.protobuf.MethodOptions', uninterpretedOption: [], $unknown: [get] };
  const files = {
    'a.S': file({
      name: 'a.proto',
      package: 'a',
      dependency: ['b.proto', 'gogo.proto'],
      service: [{ name: 'S', method: [{ name: 'Get', inputType: '.B', outputType: '.B', options }] }],
      sourceCodeInfo: { location: [{ path: [6, 0, 2, 0], leadingComments: ' Gets it.\n' }] },
    }),
    'b.proto': file({
      name: 'b.proto',
      dependency: ['c.proto'],
      messageType: [{ name: 'B', field: [{ name: 'the_c', number: 1, type: 11, typeName: '.C' }] }],
    }),
    'c.proto': file({ name: 'c.proto', messageType: [{ name: 'C' }] }),
  };
  function answerTo({ listServices, fileContainingSymbol, fileByFilename }) {
    const names = ['a.S', 'a.Undescribed', 'a.Refused', 'grpc.reflection.v1.ServerReflection'];
    if (listServices) return { listServicesResponse: { service: names.map((name) => ({ name })) } };
    const found = files[fileContainingSymbol ?? fileByFilename];
    return found ? { fileDescriptorResponse: { fileDescriptorProto: [found] } } : { errorResponse: { errorCode: 5 } };
  }
  const definition = loadSync(
    inProject('node_modules/@grpc/reflection/build/proto/grpc/reflection/v1/reflection.proto'),
  );
  const server = new grpc.Server();
  // Tonic ends the call with a status, where other servers send an error response.
  const answer = (call, asked) =>
    asked.fileContainingSymbol === 'a.Refused'
      ? call.emit('error', { code: grpc.status.NOT_FOUND })
      : call.write(answerTo(asked));
  server.addService(definition['grpc.reflection.v1.ServerReflection'], {
    ServerReflectionInfo: (call) => call.on('data', (asked) => answer(call, asked)).on('end', () => call.end()),
  });
  const { tools, log } = await toolsOf(box, { grpc: `grpc://127.0.0.1:${await bind(box, server)}` });
  expect(Object.values(tools)).toMatchObject([
    {
      description: 'Gets it.\n\ngRPC a.S/Get',
      annotations: { readOnlyHint: true },
      inputSchema: { properties: { theC: { type: 'object' } } },
    },
  ]);
  expect(log).toContain('a.Undescribed/*: the service is not defined');
});

test('reflection falls back to v1alpha, however a server refuses v1', async ({ box }) => {
  const { server, address } = await grpcServer(box, { reflection: ['v1alpha'] });
  const refuse = (call) => call.emit('error', { code: grpc.status.UNAVAILABLE });
  server.register('/grpc.reflection.v1.ServerReflection/ServerReflectionInfo', refuse, String, String, 'bidi');
  expect((await toolsOf(box, { grpc: address })).tools).toHaveProperty('GetOrder');
});

test('a server that cannot be described names the cause', async ({ box }) => {
  const { address } = await grpcServer(box, { reflection: [] });
  box.write('broken.proto', proto3('\nmessage M { string a = ; }'));
  box.write('types.proto', proto3('message M {}'));
  for (const [config, problem] of [
    [{ grpc: address }, /doesn't offer gRPC reflection.*proto = /],
    [{ grpc: address, plaintext: false }, /doesn't answer in TLS.*set plaintext = true/],
    [{ grpc: `https://${address}` }, /asks for TLS, but "plaintext" is true/],
    [{ grpc: `ada:the-password@${address}` }, /only a host and a port/],
    [{ headers: { 'key-bin': 'the-password!' } }, /"key-bin" is binary/],
    [{ headers: { 'a!': 'the-password' } }, /"a!" can't be sent as gRPC metadata/],
    [{ proto: ['absent.proto'] }, /there is no file .*absent.proto/],
    [{ proto: ['broken.proto'] }, /broken.proto is not a valid .proto file: .*line 3/],
    [{ proto: ['types.proto'] }, /there is no service in .*types.proto/],
  ]) {
    const stderr = await problemWith(box, { grpc: address, ...config });
    expect(stderr).toMatch(problem);
    expect(stderr).not.toContain('the-password');
  }
});
