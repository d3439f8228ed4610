// Loading ratings from a spreadsheet's CSV file, after showing what it would do.

import { post } from "../api.js";
import { confirmed, reporting, toast } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { button } from "../ui/parts.js";

function outcome({ created, updated, unchanged, skipped, ignored_columns: ignored }) {
  const counts = `${created} new, ${updated} replaced, ${unchanged} unchanged, ${skipped} skipped.`;
  return ignored.length ? `${counts}\nColumns that are not used: ${ignored.join(", ")}.` : counts;
}

export function importButton(reload) {
  const onchange = reporting("No rating was imported", async () => {
    const [body] = picker.files;
    picker.value = "";
    const send = (query) =>
      post("/v1/ratings", { body, query, headers: { "Content-Type": "text/csv" } });
    if (
      await confirmed(
        "Import these ratings?",
        outcome(await send({ dry_run: true })),
        "Import",
        "primary",
      )
    ) {
      toast(`Ratings: ${outcome(await send())}`);
      reload();
    }
  });
  const picker = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt",
    hidden: true,
    "aria-label": "Ratings file",
    onchange,
  });
  return [button("Import ratings", () => picker.click()), picker];
}
