"""Having a running service analyse a scan, with a progress bar."""

from collections.abc import Mapping
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from app.client import Client
from lotsim import LotsimError, RefusedInputError, Result
from lotsim.staging import staged


def analyse_remotely(
    client: Client, scan: Path, output_dir: Path, choices: Mapping[str, object]
) -> Result:
    files = [("scan", path) for path in files_of(scan)]
    files += [(name, value) for name, value in choices.items() if isinstance(value, Path)]
    fields = {name: value for name, value in choices.items() if not isinstance(value, Path | None)}
    total_bytes = sum(path.stat().st_size for _, path in files)
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with staged(output_dir) as folder, bar:
        task = bar.add_task("upload", total=total_bytes)
        job_id = client.submit(files, fields, lambda sent: bar.update(task, completed=sent))
        console.print(f"Job {job_id}", highlight=False)
        while (job := client.job(job_id, wait_s=0.5))["status"] in {"queued", "running"}:
            step, fraction = job["progress"]["step"], job["progress"]["fraction"]
            bar.update(task, description=step or job["status"], total=1, completed=fraction)
        if job["error"]:
            raise LotsimError(job["error"]["code"], job["error"]["detail"])
        if job["status"] == "cancelled":
            raise LotsimError("job_cancelled", "The job was cancelled.")
        bar.update(task, description="download", total=len(job["files"]), completed=0)
        for name, file in job["files"].items():
            client.download(file, folder / Path(name).name)
            bar.advance(task)
    return Result.model_validate(job["result"])


def files_of(scan: Path) -> list[Path]:
    if scan.is_file():
        return [scan]
    if not scan.is_dir():
        raise RefusedInputError("input_not_found", f"There is no file or folder {scan}.")
    if files := sorted(path for path in scan.rglob("*") if path.is_file()):
        return files
    raise RefusedInputError("empty_input", f"The folder {scan} holds no files.")
