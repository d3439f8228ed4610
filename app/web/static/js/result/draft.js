// The correction that the reviewer is trying, and the server's figures for it.

import { get, post } from "../api.js";
import { coalesced } from "../timing.js";

/** Corrections that were left unsaved, by job id, until the tab is closed. */
const unsaved = new Map();

const correctionOf = ({ threshold, struck_out }) => ({ threshold, struck_out });

const same = (a, b) => JSON.stringify(correctionOf(a)) === JSON.stringify(correctionOf(b));

/** Sends "change" when anything is different, and "figures" first if the figures are. */
export class Draft extends EventTarget {
  /** The server's preview, and the correction that it is of. */
  figures = null;
  measured = null;
  error = null;

  constructor(job, revisions, signal) {
    super();
    this.job = job;
    this.revisions = revisions;
    this.signal = signal;
    this.original = { number: 0, threshold: job.result.threshold, struck_out: [] };
    this.correction = unsaved.get(job.id) ?? correctionOf(this.latest);
  }

  get latest() {
    return this.revisions[0] ?? this.original;
  }

  /** The newest saved version that this correction equals, if there is one. */
  get version() {
    return [...this.revisions, this.original].find((each) => same(each, this.correction));
  }

  get isMeasured() {
    return this.measured !== null && same(this.measured, this.correction);
  }

  get differsFromLatest() {
    return !same(this.correction, this.latest);
  }

  get differsFromOriginal() {
    return !same(this.correction, this.original);
  }

  listen(name, listener) {
    this.addEventListener(name, listener);
    if (name === "change") listener();
  }

  change(changes) {
    this.correction = correctionOf({ ...this.correction, ...changes });
    this.#announce();
    return this.#measure();
  }

  async save(decision, comment) {
    const path = `/v1/jobs/${this.job.id}/revisions`;
    const json = { ...this.correction, decision, comment, based_on: this.latest.number };
    try {
      this.revisions = [await post(path, { json }), ...this.revisions];
    } catch (error) {
      if (error.code === "revision_conflict") this.revisions = (await get(path)).items;
      throw error;
    } finally {
      this.#announce();
    }
  }

  #announce() {
    if (this.version) unsaved.delete(this.job.id);
    else unsaved.set(this.job.id, this.correction);
    this.dispatchEvent(new Event("change"));
  }

  #measure = coalesced(async () => {
    const json = this.correction;
    try {
      this.figures = await post(`/v1/jobs/${this.job.id}/preview`, { json, signal: this.signal });
      [this.measured, this.error] = [json, null];
      this.dispatchEvent(new Event("figures"));
    } catch (error) {
      this.error = error;
    }
    this.dispatchEvent(new Event("change"));
  });
}
