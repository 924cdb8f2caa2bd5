// The WebSocket that carries the feeds. It reconnects, subscribes again, and says when it is down.

import { address, emit, readStatus, session } from "./api.js";
import { instantOf, setClock } from "./time.js";

const RETRY_MILLISECONDS = [300, 1_000, 2_000, 4_000];
const PROBE_AFTER_MILLISECONDS = 6_000; // of silence; the server's heartbeat may be set slower
const LOST_AFTER_MILLISECONDS = 11_000;

/** `live` is null until the first attempt has ended. `heard` is on `performance.now()`'s clock. */
export const link = { live: null, heard: 0, reason: "" };

const watches = new Map(); // by topic
const replies = new Map(); // by id: what to do with the reply
let socket = null;
let failures = 0;
let retry;
let lastId = 0;
let probed = false;

function send(message, onReply = () => {}) {
  replies.set(String(++lastId), onReply);
  socket.send(JSON.stringify({ ...message, id: String(lastId) }));
}

function subscribe(topic, watch) {
  // What arrives before the reply still belongs to the topic's previous subscription.
  watch.current = false;
  for (const fields of watch.fields) {
    send({ op: "subscribe", topic, ...fields }, (reply) => {
      if (reply.op === "error") emit("trouble", reply.message);
      else watch.current = true;
    });
  }
}

/**
 * Call `receive` with each snapshot and update of a topic, until `signal` aborts.
 * `fields` may be a list, for several subscriptions. A topic has one watcher at a time.
 */
export function watch(topic, fields, receive, signal) {
  const entry = { fields: [fields].flat(), receive, current: false };
  const end = () => {
    if (watches.delete(topic) && link.live && socket) send({ op: "unsubscribe", topic });
  };
  end();
  if (signal?.aborted) return;
  watches.set(topic, entry);
  if (link.live && socket) subscribe(topic, entry);
  signal?.addEventListener("abort", () => watches.get(topic) === entry && end());
}

function receive(message) {
  link.heard = performance.now();
  probed = false;
  if (message.op === "heartbeat") {
    setClock(instantOf(message.ts));
    emit("heartbeat", message);
  } else if (message.op === "snapshot" || message.op === "update") {
    const watch = watches.get(message.topic);
    if (watch?.current) watch.receive(message);
  } else {
    replies.get(message.id)?.(message);
    replies.delete(message.id);
  }
}

function hangUp() {
  clearTimeout(retry);
  replies.clear();
  if (socket) Object.assign(socket, { onopen: null, onmessage: null, onclose: null }).close();
  socket = null;
}

function lose(reason) {
  hangUp();
  Object.assign(link, { live: false, reason });
  emit("link");
  retry = setTimeout(reconnect, RETRY_MILLISECONDS[failures++] ?? RETRY_MILLISECONDS.at(-1));
}

async function reconnect() {
  try {
    await readStatus();
  } catch (error) {
    if (error.code === "unauthorized") emit("expired");
    return socket || lose(error.code ? error.message : "");
  }
  if (!socket) connect();
}

/** Open a new connection, as whoever is signed in now. */
export function connect() {
  hangUp();
  link.live &&= null;
  const url = address("v1/ws");
  url.protocol = url.protocol.replace("http", "ws");
  const opened = performance.now();
  socket = Object.assign(new WebSocket(url), { opened });
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = (event) => lose(event.reason);
  socket.onopen = () =>
    send(session.token ? { op: "login", token: session.token } : { op: "status" }, (reply) => {
      if (reply.op === "error") return lose(reply.message);
      failures = 0;
      link.live = true;
      watches.forEach((entry, topic) => subscribe(topic, entry));
      emit("link");
    });
}

// A cable that is pulled closes nothing, so silence is questioned and then taken for loss.
setInterval(() => {
  if (!socket) return;
  const silence = performance.now() - Math.max(link.heard, socket.opened);
  if (silence > LOST_AFTER_MILLISECONDS && (probed || !link.live)) return lose("");
  if (silence > PROBE_AFTER_MILLISECONDS && link.live && !probed) {
    probed = true;
    send({ op: "status" }, (reply) =>
      reply.op === "error" ? lose(reply.message) : setClock(instantOf(reply.now)),
    );
  }
}, 1_000);
addEventListener("offline", () => socket && lose(""));
