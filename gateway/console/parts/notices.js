// Announcements and one's own notices: one subscription for the whole console.

import { emit } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { watch } from "../lib/link.js";
import { inLocalTime, when } from "../lib/time.js";
import { panel } from "../lib/ui.js";

const SHOWN = 200;
let notices = [];

export function watchNotices() {
  notices = [];
  watch("notices", {}, (message) => {
    notices = [...(message.op === "update" ? notices : []), ...message.notices].slice(-SHOWN);
    emit("notices");
  });
}

export function noticesPanel(page, title, tools) {
  const list = h("ol.notices.scroll", { tabindex: 0, "aria-label": `${title}, newest first` });
  const item = ({ ts, kind, text }) =>
    h("li", h("div.note", h("time", when(ts)), h("span", words(kind))), h("p", inLocalTime(text)));
  const draw = () =>
    fill(list, notices.length ? notices.map(item).reverse() : h("li.empty", "Nothing so far."));
  page.on("notices", draw);
  return panel(title, { tools }, draw());
}
