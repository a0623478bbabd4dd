// Opens the block that packing.py made.

const ARRAY_TYPES = {uint8: Uint8Array, int32: Int32Array, float32: Float32Array};

async function unpack(base64) {
  const stored = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([stored]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const headBytes = new DataView(buffer).getUint32(0, true);
  const data = new Uint8Array(buffer, 4 + headBytes);
  const head = new TextDecoder().decode(new Uint8Array(buffer, 4, headBytes));
  return JSON.parse(head, (key, value) => (value?.$array ? unpackArray(data, value) : value));
}

function unpackArray(data, {$array, at, count}) {
  const values = new ARRAY_TYPES[$array](count);
  const bytes = new Uint8Array(values.buffer);
  const size = values.BYTES_PER_ELEMENT;
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < count; i++) bytes[i * size + plane] = data[at + plane * count + i];
  }
  if (size === 1) for (let i = 1; i < count; i++) values[i] += values[i - 1];
  return values;
}
