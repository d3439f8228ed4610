// From what was dropped or chosen to scans: a NIfTI file or a zip is one, and so is a DICOM folder.

const WHOLE_SCAN = /\.(nii|nii\.gz|zip)$/i;
const NOT_AN_IMAGE = /^\.|\.(exe|dll|ini|inf|json|txt|html?|xml|pdf|csv|tsv|bval|bvec)$/i;
const FILES_TO_SNIFF = 50;

async function filesUnder(entry) {
  if (entry.isFile) return [await new Promise((...ends) => entry.file(...ends))];
  const reader = entry.createReader();
  const files = [];
  // A folder's entries come a hundred at a time.
  for (;;) {
    const batch = await new Promise((...ends) => reader.readEntries(...ends));
    if (!batch.length) return files.flat();
    files.push(...(await Promise.all(batch.map(filesUnder))));
  }
}

async function holdsDicom(files) {
  const marks = files.slice(0, FILES_TO_SNIFF).map((file) => file.slice(128, 132).text());
  return (await Promise.all(marks)).includes("DICM");
}

async function scansAmong(files, folder) {
  const images = files.filter((file) => !NOT_AN_IMAGE.test(file.name));
  const scans = images
    .filter((file) => WHOLE_SCAN.test(file.name))
    .map((file) => ({ name: file.name.replace(WHOLE_SCAN, ""), files: [file] }));
  const rest = images.filter((file) => !WHOLE_SCAN.test(file.name));
  // Whatever might be a scan goes to the service, whose reader has the last word.
  if (rest.length && (!scans.length || (await holdsDicom(rest)))) {
    scans.push({ name: folder ?? (rest.length === 1 ? rest[0].name : ""), files: rest });
  }
  return scans;
}

export function chosenScans(fileList) {
  const files = [...fileList];
  return scansAmong(files, files[0]?.webkitRelativePath.split("/")[0] || null);
}

export async function droppedScans(transfer) {
  // A drop's items are gone once its event has returned, so nothing may be awaited before this.
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const dropped = items.map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const loose = dropped.filter(({ entry }) => !entry?.isDirectory).map(({ file }) => file);
  const scans = await scansAmong(loose, null);
  for (const { entry } of dropped.filter((each) => each.entry?.isDirectory)) {
    scans.push(...(await scansAmong(await filesUnder(entry), entry.name)));
  }
  return scans;
}
