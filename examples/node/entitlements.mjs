// Keeps a copy of who has paid, so that an app can answer while gpmbridge is down.
// Try it: GPMBRIDGE_ADMIN_URL=http://127.0.0.1:8081 GPMBRIDGE_ADMIN_TOKEN=… node entitlements.mjs CZ 27082440
import { setTimeout as sleep } from 'node:timers/promises';

/** @typedef {{id: string, market: string, business_id: string, status: string, entitled: boolean}} Subscription */

export class Entitlements {
  /** @type {Map<string, Subscription>} */ #current = new Map();
  /** @type {Map<string, Subscription> | null} */ #building = null;
  #cursor = '';
  #caughtUpAt = -Infinity;

  /** @param {string} url @param {string} token */
  constructor(url, token) {
    this.url = url;
    this.token = token;
  }

  /** Seconds since the copy was last known to be right. */
  get age() { return (Date.now() - this.#caughtUpAt) / 1000; }

  /** With many customers, index them by business id. @param {string} market @param {string} businessId */
  of(market, businessId) {
    return [...this.#current.values()].filter(each => each.market === market && each.business_id === businessId);
  }

  async catchUp() {
    for (let more = true; more;) {
      const response = await fetch(`${this.url}/v1/entitlements/changes?limit=1000&cursor=${encodeURIComponent(this.#cursor)}`,
        { headers: { authorization: `Bearer ${this.token}` }, signal: AbortSignal.timeout(30_000) });
      if (!response.ok) throw new Error(`gpmbridge answered ${response.status}`);
      /** @type {{items: Subscription[], next: string, more: boolean, reset: boolean}} */
      const page = await response.json();
      if (page.reset) this.#building = new Map();
      for (const item of page.items) (this.#building ?? this.#current).set(item.id, item);
      ({ next: this.#cursor, more } = page);
    }
    [this.#current, this.#building, this.#caughtUpAt] = [this.#building ?? this.#current, null, Date.now()];
  }
}

if (import.meta.filename === process.argv[1]) {
  const paid = new Entitlements(process.env.GPMBRIDGE_ADMIN_URL ?? '', process.env.GPMBRIDGE_ADMIN_TOKEN ?? '');
  for (;; await sleep(1000)) {
    await paid.catchUp().catch(error => console.error(`The copy stays as it is: ${error.message}`));
    const entitled = paid.of(process.argv[2], process.argv[3]).some(each => each.entitled);
    console.log(`entitled: ${entitled}, as of ${paid.age.toFixed(0)} s ago`);
  }
}
