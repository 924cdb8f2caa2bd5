// Operations, over HTTP. The token lives in this tab's session storage and travels only in a header.

import { inLocalTime, instantOf, setClock } from "./time.js";

const ANSWER_MILLISECONDS = 20_000;
const SLOW_ANSWER_MILLISECONDS = 180_000;
const RESEND_MILLISECONDS = 1_000;
const KEPT_CHARACTERS = 200_000; // a larger command, an upload, does not outlive a reload

export const events = new EventTarget();
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const address = (path) => new URL(`../../${path}`, import.meta.url);

/** The last reply to `status`, and the token. */
export const session = { token: sessionStorage.getItem("token"), you: null };
export const hasRole = (...roles) => roles.some((role) => session.you?.roles.includes(role));

/** The server said no, and nothing was changed. */
export class Declined extends Error {
  constructor({ code, message }) {
    super(inLocalTime(message));
    this.code = code;
  }
}

class Unanswered extends Error {}

async function exchange(path, options, read, token = session.token) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  let reply;
  try {
    const signal = AbortSignal.timeout(options.patience ?? SLOW_ANSWER_MILLISECONDS);
    const response = await fetch(address(path), { ...options, headers, signal });
    if (response.ok) return await read(response);
    reply = await response.json();
  } catch {
    // Whatever is not the server's own reply, a proxy's error page too, settles nothing.
  }
  if (reply?.op === "error") throw new Declined(reply);
  throw new Unanswered("The server does not answer.");
}

function post(op, fields, patience, token) {
  const headers = { "Content-Type": "application/json" };
  const options = { method: "POST", body: JSON.stringify(fields), headers, patience };
  return exchange(`v1/${op}`, options, (response) => response.json(), token);
}

/** An operation that only reads. */
export const ask = (op, fields = {}) => post(op, fields);

export const fetchJson = (path) => exchange(path, {}, (response) => response.json(), null);

export const upload = (path, file) =>
  exchange(path, { method: "POST", body: file }, (response) => response.json());

/** Save what a path serves. A plain link could carry the token only in its URL. */
export async function download(path) {
  const [blob, disposition] = await exchange(path, {}, async (response) => [
    await response.blob(),
    response.headers.get("Content-Disposition"),
  ]);
  save(blob, /filename="?([^";]+)/.exec(disposition ?? "")?.[1] ?? "download");
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export async function readStatus(token = session.token) {
  const status = await post("status", {}, ANSWER_MILLISECONDS, token);
  setClock(instantOf(status.now));
  Object.assign(session, status, { token });
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

// Commands. Each is written down before it is sent, and struck out only by an answer.

const stored = () => JSON.parse(sessionStorage.getItem("unanswered") ?? "{}");

function store(id, entry) {
  sessionStorage.setItem("unanswered", JSON.stringify({ ...stored(), [id]: entry }));
}

/** The commands that were sent, are not answered, and are being sent again. */
export const inDoubt = new Map();

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(10));
  return `web-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** An operation that changes something. It is sent under one id until it is answered. */
export function command(op, fields = {}) {
  const entry = { op, fields: { id: newId(), ...fields }, sender: senderKey() };
  if (JSON.stringify(entry).length < KEPT_CHARACTERS) store(entry.fields.id, entry);
  return deliver(entry);
}

/** Send again what this participant left unanswered before a reload. */
export function resume() {
  return Object.values(stored())
    .filter(({ sender, fields }) => sender === senderKey() && !sending.has(fields.id))
    .map((entry) => {
      inDoubt.set(entry.fields.id, entry);
      return { ...entry, answer: deliver(entry) };
    });
}

const sending = new Set();
const senderKey = () => session.you && `${session.you.eic}/${session.you.name}`;

async function deliver(entry) {
  // An id belongs to its participant, so a later sign-in must not lend this command its token.
  const [{ op, fields }, token] = [entry, session.token];
  let settled = true;
  sending.add(fields.id);
  try {
    for (;;) {
      try {
        return await post(op, fields, ANSWER_MILLISECONDS, token);
      } catch (error) {
        // These refusals come before the id is looked up, so they say nothing of an earlier try.
        const early = ["unavailable", "rate_limited", "unauthorized"].includes(error.code);
        if (error instanceof Declined && !(early && inDoubt.has(fields.id))) throw error;
        if (error.code === "unauthorized") {
          settled = false;
          throw new Error(`The outcome of ${fields.id} is unknown. Sign in again to learn it.`);
        }
      }
      inDoubt.set(fields.id, entry);
      emit("doubt");
      await new Promise((resolve) => setTimeout(resolve, RESEND_MILLISECONDS));
    }
  } finally {
    if (settled) store(fields.id, undefined);
    sending.delete(fields.id);
    inDoubt.delete(fields.id);
    emit("doubt");
    emit("changed");
  }
}
