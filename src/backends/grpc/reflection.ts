// Asks a server for its services and their types. The field numbers are those of gRPC's reflection.proto.

import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { MAX_SPEC_MIB } from '../api/source.js';
import type { Reflection } from './api.js';
import type { Channel } from './channel.js';
import { textsOf, valuesOf } from './wire.js';

const SERVICES = ['grpc.reflection.v1.ServerReflection', 'grpc.reflection.v1alpha.ServerReflection'];
const REQUEST = { fileByName: 3, fileWithSymbol: 4, listServices: 7 };
const RESPONSE = { files: 4, services: 6 };
const FILE = { name: 1, package: 2, imports: 3, services: 6 };
const USE_FILES = 'Name its .proto files in the config, as in proto = ["api.proto"]';

/** Returns the server's response, or undefined if it lacks this version of reflection or what was asked for. */
type Ask = (field: number, value: string) => Promise<Uint8Array | undefined>;

function asker(channel: Channel, service: string, signal: AbortSignal): Ask {
  return async (field, value) => {
    let response: Uint8Array | undefined;
    const ending = await channel.call({
      path: `/${service}/ServerReflectionInfo`,
      request: new BinaryWriter().tag(field, WireType.LengthDelimited).string(value).finish(),
      seconds: 0,
      signal,
      onMessage(message) {
        response ??= message;
      },
    });
    signal.throwIfAborted();
    if (ending.kind === 'not sent') throw new Error(ending.reason);
    if (response) return response;
    if (ending.kind === 'lost') throw new Error(`reflection failed (${ending.reason}). ${USE_FILES}`);
    // Tonic reports an unknown file or symbol with a status, where other servers send a response.
    if (ending.status === 'UNIMPLEMENTED' || ending.status === 'NOT_FOUND') return undefined;
    const fix = `Check the address and the credentials in "headers". ${USE_FILES}, if it allows no reflection`;
    throw new Error(`it answered reflection with ${ending.status} (${ending.message}). ${fix}`);
  };
}

const itemsOf = (response: Uint8Array | undefined, field: number): Uint8Array[] =>
  response ? valuesOf(response, field).flatMap((list) => valuesOf(list, 1)) : [];

/** Fetches the services' files and all that they import. A missing file matters only if a method needs its types. */
async function filesOf(services: string[], ask: Ask): Promise<Uint8Array[]> {
  const files = new Map<string, Uint8Array>();
  const imports = new Set<string>();
  const described = new Set<string>();
  let bytes = 0;

  async function fetchFiles(field: number, value: string): Promise<void> {
    for (const file of itemsOf(await ask(field, value), RESPONSE.files)) {
      const [name = ''] = textsOf(file, FILE.name);
      if (files.has(name)) continue;
      bytes += file.length;
      if (bytes > MAX_SPEC_MIB * 2 ** 20) throw new Error(`its types take more than ${MAX_SPEC_MIB} MiB. ${USE_FILES}`);
      // A copy doesn't keep the whole response in memory.
      files.set(name, new Uint8Array(file));
      for (const imported of textsOf(file, FILE.imports)) imports.add(imported);
      for (const service of valuesOf(file, FILE.services))
        described.add([...textsOf(file, FILE.package), ...textsOf(service, 1)].filter(Boolean).join('.'));
    }
  }

  for (const service of services) if (!described.has(service)) await fetchFiles(REQUEST.fileWithSymbol, service);
  // The loop also visits the imports that it adds.
  for (const name of imports) if (!files.has(name)) await fetchFiles(REQUEST.fileByName, name);
  return [...files.values()];
}

export async function reflect(channel: Channel, signal: AbortSignal): Promise<Reflection> {
  let failure: unknown;
  for (const version of SERVICES) {
    const ask = asker(channel, version, signal);
    // Some servers and proxies refuse an unknown service with another status, or reset the stream.
    const response = await ask(REQUEST.listServices, '*').catch((error) => {
      failure = error;
    });
    if (!response) continue;
    const listed = itemsOf(response, RESPONSE.services).flatMap((service) => textsOf(service, 1));
    // The order decides the numbering of tools with the same name, and a server may change it at each start.
    const services = listed.filter((name) => !SERVICES.includes(name)).sort();
    if (services.length === 0) throw new Error(`its reflection lists no services. ${USE_FILES}`);
    return { services, files: await filesOf(services, ask) };
  }
  throw failure ?? new Error(`it doesn't offer gRPC reflection. ${USE_FILES}`);
}
