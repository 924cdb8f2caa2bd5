// The shell: the header, signing in, the warnings, and whichever page the address names.

import { emit, events, fetchJson, hasRole, inDoubt, readStatus, resume, session } from "./lib/api.js";
import { fill, h, setText } from "./lib/dom.js";
import { count, words } from "./lib/format.js";
import { prompt, secret } from "./lib/forms.js";
import { connect, link } from "./lib/link.js";
import { Page } from "./lib/page.js";
import { dayOf, now, timeOf, today, zoneOf } from "./lib/time.js";
import { badge, button, toast, toasts } from "./lib/ui.js";
import { watchNotices } from "./parts/notices.js";
import { addressOf, readAddress, scopeOf, showScope } from "./parts/scope.js";

const nav = h("nav", { "aria-label": "Pages" });
const account = h("div.account");
const [date, clock, mode] = [h("span.minor"), h("b"), h("span")];
const lamp = h("span.lamp", "Connecting");
const warnings = h("div.warnings", { role: "alert" });
const [heading, bar, content] = [h("h1"), h("div.scope"), h("div.content")];
const main = h("main", { tabindex: -1 }, h("div.title", heading, bar), content);

let pages = [];
let page = null;

const on = (name, listener) => events.addEventListener(name, (event) => listener(event.detail));

function show() {
  const { name, given } = readAddress();
  const allowed = pages.filter(({ roles }) => !roles || hasRole(...roles));
  const chosen = allowed.find((one) => one.name === name) ?? allowed[0];
  const { from, to, day, resolution } = given;
  const tab = (one) => {
    const href = addressOf(one.name, { from, to, day, resolution });
    return h("a", { href, "aria-current": one === chosen && "page" }, one.title);
  };
  const navigated = nav.contains(document.activeElement);
  fill(nav, allowed.map(tab));
  if (navigated) main.focus({ preventScroll: true });
  page?.end();
  page = new Page(scopeOf(given));
  document.title = `${chosen.title} · tieline`;
  setText(heading, chosen.title);
  showScope(bar, chosen.scope ?? [], page.scope);
  fill(content, chosen.render(page));
}

function showWarnings() {
  const lost = link.live === false;
  document.body.classList.toggle("lost", lost);
  setText(lamp, lost ? "Offline" : link.live ? "Live" : "Connecting");
  lamp.classList.toggle("live", Boolean(link.live));
  const since = link.heard ? ` The figures are those of ${timeOf(now() - performance.now() + link.heard)}.` : "";
  const texts = [
    lost && ["bad", `Connection lost${link.reason && ` (${link.reason})`}.${since} Reconnecting…`],
    inDoubt.size && [
      "warn",
      `No answer yet to ${count(inDoubt.size, "instruction")}. Do not enter it again: ` +
        "it is being resent under the same id, and cannot count twice.",
    ],
  ].filter(Boolean);
  if (texts.map(([, text]) => text).join("") === warnings.textContent) return;
  fill(warnings, texts.map(([tone, text]) => h("p", { class: tone }, text)));
}

function signIn() {
  const hint = "Kept in this tab only, until you sign out or close it.";
  prompt("Sign in", [secret("token", "Token", { wide: true, hint })], "Sign in", async ({ token }) => {
    if (!/^[!-~]+$/.test(token)) throw new Error("the token is not valid");
    await become(token);
    const home = pages.find(({ roles }) => roles && hasRole(...roles));
    const { name, given } = readAddress();
    if (home && !name) location.hash = addressOf(home.name, given);
  });
}

async function signOut() {
  sessionStorage.removeItem("token");
  Object.assign(session, { token: null, you: null });
  enter();
}

async function become(token) {
  await readStatus(token);
  enter();
}

/** Start afresh as whoever the session now says we are. */
function enter() {
  const { you } = session;
  const who = you && h("span.who", { title: `${you.eic} ${you.roles.join(", ")}` }, you.name);
  fill(account, who, you ? button("Sign out", signOut) : button("Sign in", signIn, { kind: "primary" }));
  fill(mode, session.rehearsal && badge("Rehearsal", "warn"));
  // A new token stays on show, since it may replace the very one that has just stopped working.
  for (const open of document.querySelectorAll("dialog:not(:has(.token))")) open.close();
  connect();
  watchNotices();
  show();
  for (const { op, fields, answer } of resume()) {
    const name = `The unanswered ${words(op)} ${fields.id}`;
    answer.then(
      (reply) => toast(`${name} is now answered: ${reply.status ?? "done"}.`, "warn"),
      (error) => toast(`${name}: ${error.message}`, "bad"),
    );
  }
}

function tick() {
  setText(date, dayOf(now()));
  setText(clock, `${timeOf(now())} ${zoneOf(now())}`);
  // At midnight "today" moves on, but not from under someone who is filling in a form.
  const stale = !readAddress().given.day && page.scope.day !== today();
  if (stale && !session.you) show();
  emit("tick");
  setTimeout(tick, 1_005 - (now() % 1_000));
}

function themeButton() {
  const root = document.documentElement;
  root.dataset.theme = localStorage.getItem("theme") ?? "";
  const flip = () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next = (root.dataset.theme || system) === "dark" ? "light" : "dark";
    localStorage.setItem("theme", (root.dataset.theme = next === system ? "" : next));
  };
  return button("◐", flip, { kind: "quiet", "aria-label": "Switch between light and dark" });
}

async function start() {
  try {
    const load = async (name) => ({ name, ...(await import(`./pages/${name}.js`)).default });
    const names = await fetchJson("console/pages.json");
    pages = (await Promise.all(names.map(load))).sort((a, b) => a.order - b.order);
    await become(session.token);
  } catch (error) {
    if (error.code === "unauthorized") session.token = null;
    else Object.assign(link, { live: false, reason: error.code ? error.message : "" });
    showWarnings();
    return void setTimeout(start, session.token === null && error.code === "unauthorized" ? 0 : 2_000);
  }
  addEventListener("hashchange", show);
  tick();
}

on("link", showWarnings);
on("doubt", showWarnings);
on("trouble", (message) => toast(message, "bad"));
on("expired", () => {
  toast("Your token is no longer valid, so you are signed out.", "bad");
  signOut();
});
addEventListener("beforeunload", (event) => inDoubt.size && event.preventDefault());

const brand = h("span.brand", h("img", { src: "console/icon.svg", alt: "" }), "tieline");
const status = h("div.status", mode, h("time", date, " ", clock), lamp);
fill(document.body, h("div.top", h("header.shell", brand, nav, status, themeButton(), account), warnings), main, toasts);
start();
