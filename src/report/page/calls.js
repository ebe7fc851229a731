
// Turns a thread's packed calls into columns.
function unpack({ packed, ...thread }) {
  const numbers = JSON.parse(packed);
  const count = numbers.length / 4;
  const column = () => new Float64Array(count);
  const [callback, release, start, end, reach] = [column(), column(), column(), column(), column()];
  const busy = new Float64Array(count + 1); // Running time before each call.
  for (let i = 0, time = 0, latest = -Infinity; i < count; ++i) {
    callback[i] = numbers[4 * i];
    start[i] = time += numbers[4 * i + 1];
    release[i] = time - numbers[4 * i + 2];
    end[i] = time + numbers[4 * i + 3];
    busy[i + 1] = busy[i] + Math.max(0, end[i] - Math.max(time, latest));
    reach[i] = latest = Math.max(latest, end[i]); // Sorted even where calls nest.
  }
  return { ...thread, count, callback, release, start, end, reach, busy };
}

// The columns of a thread's senders: their threads, or -1, and their indexes there. Only a picked
// path needs them, so they are unpacked then.
function sendersOf(thread) {
  if (thread.senders) return thread.senders;
  const numbers = JSON.parse(thread.packedSenders);
  const [threads, indexes, transport] = [Int32Array, Int32Array, Float64Array].map((Column) => new Column(thread.count));
  const last = [];
  for (let i = 0, at = 0; i < thread.count; ++i) {
    const from = (threads[i] = numbers[at++] - 1);
    if (from < 0) continue;
    indexes[i] = last[from] = (last[from] ?? 0) + numbers[at++];
    transport[i] = numbers[at++];
  }
  return (thread.senders = { threads, indexes, transport });
}

// The first index of a sorted column whose value is at least `value`.
function search(column, value) {
  let [low, high] = [0, column.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (column[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function hasCall(thread, { callback, start }) {
  for (let i = search(thread.start, start); thread.start[i] === start; ++i) {
    if (thread.callback[i] === callback) return true;
  }
  return false;
}

// The nodes that a thread ran, the busiest first.
function nodesOf(trace, thread) {
  const busy = new Map();
  for (let i = 0; i < thread.count; ++i) {
    const { node } = trace.callbacks[thread.callback[i]];
    busy.set(node, (busy.get(node) ?? 0) + thread.end[i] - thread.start[i]);
  }
  return [...busy.keys()].sort((a, b) => busy.get(b) - busy.get(a));
}

// What ran on a call's thread, in its pool or in its exclusive group while it waited, the longest first.
function obstaclesOf(trace, waiting) {
  const own = trace.callbacks[waiting.callback];
  const competes = (other) => other.pool === own.pool || (own.exclusiveGroup !== null && other.exclusiveGroup === own.exclusiveGroup);
  const obstacles = new Map();
  for (const thread of trace.threads.filter(({ process }) => process === own.process)) {
    const isOwn = hasCall(thread, waiting);
    for (let i = search(thread.reach, waiting.release), from = waiting.release; thread.start[i] < waiting.start; ++i) {
      const callback = thread.callback[i];
      const overlap = Math.min(thread.end[i], waiting.start) - Math.max(thread.start[i], from);
      if (overlap <= 0 || !(isOwn || competes(trace.callbacks[callback]))) continue;
      from = thread.end[i]; // Calls within this one have been counted with it.
      const { calls = 0, time = 0 } = obstacles.get(callback) ?? {};
      obstacles.set(callback, { callback, calls: calls + 1, time: time + overlap });
    }
  }
  return [...obstacles.values()].sort((a, b) => b.time - a.time || a.callback - b.callback);
}
