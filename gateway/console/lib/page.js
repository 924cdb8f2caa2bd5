// What a page is handed: the chosen border and day, and ways to stay current that end with it.

import { events } from "./api.js";
import { watch } from "./link.js";
import { toast } from "./ui.js";

const REFRESH_GAP_MILLISECONDS = 400;

export class Page {
  #ending = new AbortController();

  /** `scope` holds `from`, `to`, `day`, `resolution`, and whatever else the address names. */
  constructor(scope) {
    this.scope = scope;
    this.way = { from: scope.from, to: scope.to };
    this.signal = this.#ending.signal;
  }

  end() {
    this.#ending.abort();
  }

  /** `tick` (each second), `notices`, `heartbeat`, `changed` (by a command of ours), or `link`. */
  on(name, listener) {
    events.addEventListener(name, (event) => listener(event.detail), { signal: this.signal });
  }

  watch(topic, fields, receive) {
    watch(topic, fields, receive, this.signal);
  }

  /**
   * Run `load` now, and again after a notice, a command of ours or a reconnection; with `beat`,
   * also when a heartbeat shows that the queue has moved. Runs never overlap. Returns the trigger.
   */
  keep(load, { beat = false } = {}) {
    let [running, wanted, seq, complaint] = [false, false, null, null];
    const refresh = async () => {
      wanted = true;
      if (running) return;
      running = true;
      while (wanted && !this.signal.aborted) {
        wanted = false;
        try {
          await load();
        } catch (error) {
          if (!error.code && error.name !== "Error") reportError(error);
          else if (!error.code || error.code === "rate_limited") wanted = true;
          else if (complaint !== error.message) toast((complaint = error.message), "bad");
          await pause(2_000);
        }
        await pause(REFRESH_GAP_MILLISECONDS);
      }
      running = false;
    };
    for (const name of ["notices", "changed", "link"]) this.on(name, refresh);
    if (beat) this.on("heartbeat", (message) => seq !== (seq = message.seq) && refresh());
    refresh();
    return refresh;
  }
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
