// The public page that the rules require (Article 10.2a).

import { session } from "../lib/api.js";
import { columns, panel } from "../lib/ui.js";
import { Book } from "../parts/book.js";
import { chart, legend } from "../parts/chart.js";
import { downloadsPanel } from "../parts/files.js";
import { haltsPanel } from "../parts/halts.js";
import { ladder } from "../parts/ladder.js";
import { noticesPanel } from "../parts/notices.js";

export default {
  title: "Capacity",
  order: 10,
  scope: ["border", "day", "resolution"],
  render(page) {
    const book = new Book(page);
    const contracts = ladder(page, book, { figures: ["initial", "offered", "allocated"] });
    const least = book.width > 1 ? ", each the least of its quarter-hours" : "";
    return columns(
      [
        panel("Over the day", { note: "MW", tools: legend() }, chart(page, book)),
        panel("Contracts", { note: `MW${least} · Central European time · price 0 €` }, contracts),
      ],
      [haltsPanel(page), noticesPanel(page, session.you ? "Notices" : "Announcements"), downloadsPanel(page)],
    );
  },
};
