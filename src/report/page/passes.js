
const mayReadStored = (callback) => ["timer", "task", "topic"].includes(callback.kind);
const hasPass = (call) => call?.origin !== undefined;

// The calls of the callbacks of that name, by their start. A call's `id` is unique in the trace.
function callsNamed(trace, name) {
  const isNamed = trace.callbacks.map((callback) => callback.name === name);
  const id = (thread, index) => index * trace.threads.length + thread;
  const calls = [];
  trace.threads.forEach((thread, at) => {
    for (let i = 0; i < thread.count; ++i) {
      if (!isNamed[thread.callback[i]]) continue;
      const { threads, indexes, transport } = sendersOf(thread);
      calls.push({
        id: id(at, i), callback: thread.callback[i], release: thread.release[i], start: thread.start[i], end: thread.end[i],
        sender: threads[i] < 0 ? null : id(threads[i], indexes[i]),
        cause: trace.threads[threads[i]]?.callback[indexes[i]],
        transport: transport[i],
      });
    }
  });
  return calls.sort((a, b) => a.start - b.start);
}

// Gives those of `calls` that continue a pass of the calls `earlier` its `origin`, and the call
// `before` them. The rules are those of trace_reader/passes.cpp, for stages of one name.
function continuePasses(trace, earlier, calls) {
  const byId = new Map(earlier.filter(hasPass).map((call) => [call.id, call]));
  const sentTo = new Set(calls.filter((call) => byId.has(call.sender)).map((call) => call.callback));
  const readers = new Map(); // For each callback, the calls whose stored data it can read.
  const readerOf = (index) => {
    const callback = trace.callbacks[index];
    const isBeside = (other) => other.node === callback.node && other.process === callback.process;
    const reads = mayReadStored(callback) && !sentTo.has(index);
    const stores = reads ? earlier.filter((call) => isBeside(trace.callbacks[call.callback])) : [];
    return { stores, starts: stores.map((call) => call.start), unread: 0 };
  };
  for (const call of calls) {
    if (!readers.has(call.callback)) readers.set(call.callback, readerOf(call.callback));
    const reader = readers.get(call.callback);
    const next = search(reader.starts, call.release);
    call.before = next > reader.unread ? reader.stores[next - 1] : byId.get(call.sender);
    reader.unread = Math.max(reader.unread, next);
    if (hasPass(call.before)) call.origin = Math.min(call.before.origin, call.start);
  }
}

function distributionOf(times) {
  const sorted = Float64Array.from(times).sort();
  const percentile = (share) => sorted[Math.floor((sorted.length * share - 1) / 100)];
  const bins = new Map();
  for (const time of sorted) {
    const bin = Math.floor(Math.log10(Math.max(time, 1)) * traces[0].binsPerDecade);
    bins.set(bin, (bins.get(bin) ?? 0) + 1);
  }
  return { count: sorted.length, median: percentile(50), p99: percentile(99), max: sorted.at(-1), misses: 0, bins: [...bins] };
}

// The figures that a chain through the callbacks of these names would have.
function chainAlong(trace, names) {
  let calls = callsNamed(trace, names[0]);
  for (const call of calls) call.origin = call.release;
  let reached = calls.length > 0 ? 1 : 0;
  for (const name of names.slice(1)) {
    const earlier = calls;
    calls = callsNamed(trace, name);
    continuePasses(trace, earlier, calls);
    if (calls.some(hasPass)) ++reached;
  }
  calls = calls.filter(hasPass);
  const latencyOf = (call) => call.end - call.origin;
  const latency = distributionOf(calls.map(latencyOf));
  const last = calls.find((call) => latencyOf(call) === latency.max);
  const worst = [];
  for (let call = last; call; call = call.before) worst.unshift(call);
  const receivers = trace.callbacks.filter((callback) => names.includes(callback.name, 1));
  return { receivers, deadline: null, stages: names.length, reached, latency, origin: last?.origin, worst };
}
