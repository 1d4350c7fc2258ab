declare module "@openpgp/seek-bzip" {
  interface Input {
    readByte(): number;
    read(into: Uint8Array, offset: number, length: number): number;
    eof(): boolean;
  }
  const bzip: { decode(input: Input, output: { writeByte(byte: number): void }, isMultistream: boolean): void };
  export default bzip;
}
