import { fstatSync, openSync, readSync } from 'node:fs';

const WINDOW_BYTES = 2 ** 12;
const LONGEST_HEADER = 20;
const Wire = { varint: 0, sized: 2, fixed32: 5 } as const;

/** A field's place in the file: its tag begins at `start`, and its content at `from`. */
export interface Field {
  number: number;
  /** The value of an integer field. */
  value: number;
  start: number;
  from: number;
  end: number;
}

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
}

export const integerField = (number: number, value: number): Buffer =>
  Buffer.from([...varint(number * 8 + Wire.varint), ...varint(value)]);

/** Returns the field in parts, so that nested messages are copied only once. */
export function sizedField(number: number, parts: Buffer[]): Buffer[] {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  return [Buffer.from([...varint(number * 8 + Wire.sized), ...varint(size)]), ...parts];
}

/** Walks through the fields of a protobuf file, without reading the content of those that are skipped. */
export class ProtobufFile {
  private readonly fd: number;
  private readonly opened: { size: number; mtimeMs: number };
  private readonly window = Buffer.alloc(WINDOW_BYTES);
  private windowStart = -WINDOW_BYTES;

  constructor(path: string) {
    this.fd = openSync(path, 'r');
    this.opened = fstatSync(this.fd);
  }

  /** Whether the file was written to since it was opened. */
  hasChanged(): boolean {
    const { size, mtimeMs } = fstatSync(this.fd);
    return size !== this.opened.size || mtimeMs !== this.opened.mtimeMs;
  }

  /** Returns the fields of a message, or those at the top of the file. */
  fields({ from, end }: Pick<Field, 'from' | 'end'> = { from: 0, end: this.opened.size }): Field[] {
    const fields: Field[] = [];
    let at = from;
    const readVarint = (): number => {
      for (let value = 0, scale = 1; ; scale *= 128) {
        const byte = this.window[at++ - this.windowStart] ?? 0;
        value += (byte & 127) * scale;
        if (byte < 128) return value;
      }
    };
    while (at < end) {
      const start = at;
      this.moveWindow(at);
      const tag = readVarint();
      const wire = tag % 8;
      if (wire !== Wire.varint && wire !== Wire.sized && wire !== Wire.fixed32) throw new Error('Unknown wire type');
      const value = wire === Wire.fixed32 ? 4 : readVarint();
      const field = { number: tag >>> 3, value, start, from: at, end: wire === Wire.varint ? at : at + value };
      if (field.number === 0 || field.end > end) throw new Error('Not a protobuf message');
      fields.push(field);
      at = field.end;
    }
    return fields;
  }

  bytes(from: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - from);
    this.readInto(bytes, from);
    return bytes;
  }

  text({ from, end }: Field): string {
    return this.bytes(from, end).toString();
  }

  readInto(target: Uint8Array | Int8Array, position: number): void {
    readSync(this.fd, target, 0, target.length, position);
  }

  /** Makes the window hold the header of the field that begins at `from`. */
  private moveWindow(from: number): void {
    if (from >= this.windowStart && from + LONGEST_HEADER <= this.windowStart + WINDOW_BYTES) return;
    this.windowStart = from;
    this.readInto(this.window, from);
  }
}
