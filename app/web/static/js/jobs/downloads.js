// Links to a job's files, under names that say what they are.

import { localUrl } from "../api.js";
import { h } from "../ui/dom.js";
import { bytes } from "../ui/format.js";

const TITLES = {
  "report.pdf": "Report",
  "segmentation.nii.gz": "Segmentation",
  "change.nii.gz": "Change map",
  "irregularity.nii.gz": "Irregularity map",
  "difference.nii.gz": "Difference map",
  "result.json": "All figures",
  "overlay.png": "Key slices",
  "change.png": "Key slices",
};
const ORDER = Object.keys(TITLES);

function link([name, file]) {
  const size = h(
    "span.quiet.small",
    null,
    `${name in TITLES ? `${name}, ` : ""}${bytes(file.size_bytes)}`,
  );
  return h(
    "li.split",
    null,
    h("a", { href: localUrl(file.url), download: true }, TITLES[name] ?? name),
    size,
  );
}

export function fileLinks(files) {
  const all = Object.entries(files);
  const main = ORDER.filter((name) => name in files).map((name) => [name, files[name]]);
  const rest = all.filter(([name]) => !(name in TITLES));
  const more = h("summary", null, `${rest.length} more`);
  return [
    h("ul.files", null, main.map(link)),
    rest.length > 0 && h("details", null, more, h("ul.files", null, rest.map(link))),
  ];
}
