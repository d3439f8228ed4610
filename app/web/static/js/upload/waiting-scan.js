// One scan that is about to be sent: its particulars, its progress and what went wrong.

import { upload } from "../api.js";
import { fill, h } from "../ui/dom.js";
import { bytes, counted } from "../ui/format.js";
import { button, field, problem } from "../ui/parts.js";

// Not `randomUUID`, which browsers withhold from pages served over plain HTTP.
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export class WaitingScan {
  #files;
  #key = newKey();
  #stop = new AbortController();
  #status = h("div.status");
  #fields;

  constructor({ name, files }, onRemove) {
    this.#files = files;
    const size = bytes(files.reduce((sum, file) => sum + file.size, 0));
    const text = (attributes) => h("input", { maxlength: 200, autocomplete: "off", ...attributes });
    this.#fields = h(
      "fieldset",
      null,
      field("Label", text({ name: "label", value: name.slice(0, 200) })),
      field("Subject", text({ name: "subject_id", placeholder: "From DICOM" })),
      field("Study date", h("input", { name: "study_date", type: "date", max: "9999-12-31" })),
    );
    const remove = () => {
      this.#stop.abort();
      onRemove(this);
    };
    this.element = h(
      "li.waiting-scan",
      null,
      this.#fields,
      h("span.quiet.small", null, `${counted(files.length, "file")}, ${size}`),
      button("Remove", remove, { class: "subtle" }),
      this.#status,
    );
  }

  /** Resolves with the job's id, or with null if the scan was not accepted. */
  async send(options) {
    const form = new FormData();
    const particulars = [...this.#fields.elements].map((input) => [input.name, input.value]);
    for (const [name, value] of [...particulars, ...options]) form.append(name, value);
    // The files' own names are often the patient's, and the service has no use for them.
    for (const file of this.#files) form.append("scan", file, "scan");
    const bar = h("progress", { value: 0, "aria-label": "Upload" });
    fill(this.#status, bar);
    this.#fields.disabled = true;
    try {
      const job = await upload("/v1/jobs", form, {
        // If only the reply was lost, sending again finds the same job.
        headers: { "Idempotency-Key": this.#key },
        signal: this.#stop.signal,
        onProgress: (fraction) => (bar.value = fraction),
      });
      return job.id;
    } catch (error) {
      if (error.code === "idempotency_key_reused") this.#key = newKey();
      fill(this.#status, problem("Not sent", error));
      this.#fields.disabled = false;
      return null;
    }
  }
}
