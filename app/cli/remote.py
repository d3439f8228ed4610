"""Having a running service analyse a scan, with a progress bar."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from app.client import Client
from lotsim import LotsimError, RefusedInputError, Result


def analyse_remotely(
    url: str, key: str, scan: Path, output_dir: Path, choices: Mapping[str, object]
) -> Result:
    files = [("scan", path) for path in _files_of(scan)]
    files += [(name, value) for name, value in choices.items() if isinstance(value, Path)]
    fields = {name: value for name, value in choices.items() if not isinstance(value, Path | None)}
    total_bytes = sum(path.stat().st_size for _, path in files)
    output_dir.mkdir(parents=True, exist_ok=True)
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with closing(Client(url, key)) as client, bar:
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
            client.download(file, output_dir / Path(name).name)
            bar.advance(task)
    return Result.model_validate(job["result"])


def _files_of(scan: Path) -> list[Path]:
    if not scan.is_dir():
        return [scan]
    if files := sorted(path for path in scan.rglob("*") if path.is_file()):
        return files
    raise RefusedInputError("empty_input", f"The folder {scan} holds no files.")
