// What can be taken away, and how the result came about.

import { fileLinks } from "../jobs/downloads.js";
import { fill, h } from "../ui/dom.js";
import { fixed, ml } from "../ui/format.js";
import { card, facts } from "../ui/parts.js";

export function downloadCard(draft) {
  const revised = h("div.stack");
  draft.listen("change", () => {
    const { corrected, number, files, decision } = draft.latest;
    const reviewed = corrected && [
      h("h3", null, `Revision ${number}, ${decision}`),
      fileLinks(files),
    ];
    const without = corrected ? "without the corrections" : "which was rejected";
    const differs = corrected || decision === "rejected";
    fill(revised, reviewed, differs && h("h3.caution", null, `Automatic result, ${without}`));
  });
  return card("Downloads", revised, fileLinks(draft.job.files));
}

export function detailCard({ id, model, result }) {
  const { scan, provenance } = result;
  const spacing = scan.spacing_mm.map((mm) => Number(mm.toFixed(2)));
  return card(
    "Details",
    facts([
      ["Method", result.method],
      ["Model", model],
      ["Grid", scan.shape.join(" × ")],
      ["Voxel", `${spacing.join(" × ")} mm`],
      ["Series chosen", scan.dicom?.chosen_because],
      ["Intracranial volume", `${fixed(result.intracranial_volume_ml, 0)} mL`],
      ["Penumbra (automatic)", `${ml(result.penumbra_volume_ml)} mL, not counted`],
      ["Ventricular lining", `${ml(result.lining_volume_ml)} mL, not counted`],
      ["Version", `${provenance.version}, ${provenance.backend}`],
      ["Job", h("code", null, id)],
    ]),
  );
}
