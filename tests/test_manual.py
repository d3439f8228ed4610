"""The manual's examples run as they are written, and its links lead somewhere.

The examples of the pages on PACS, ratings and operations run with the tests of those subjects.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from lotsim.io import write_nifti
from lotsim.synthetic import synthetic_head
from testbed import needs
from testbed.processes import serving

PAGES = [*sorted(needs.ROOT.glob("*.md")), *sorted((needs.ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (needs.ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_warning_of_a_scan_has_a_row_that_says_what_to_do():
    of_several_scans = {"batch", "bids", "change"}
    modules = (needs.ROOT / "lotsim").rglob("*.py")
    sources = (path for path in modules if path.parent.name not in of_several_scans)
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    made = set(re.findall(r'Notice\(\s*code="(\w+)"', text))
    rows = re.findall(r"^\| (`.*?) \|", (needs.ROOT / "docs/results.md").read_text("utf-8"), re.M)
    assert "fold_over" in made
    assert made - set(re.findall(r"`(\w+)`", "".join(rows))) == set()


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("desk")
    head = synthetic_head()
    (folder / "scans/p01").mkdir(parents=True)
    write_nifti(folder / "scans/p01/lesion.nii.gz", head.lesions, head.affine)
    write_nifti(folder / "corrected.nii.gz", head.lesions, head.affine)
    write_nifti(folder / "flair.nii.gz", head.flair, head.affine)
    for copy in ("scans/p01/flair.nii.gz", "baseline.nii.gz", "followup.nii.gz"):
        shutil.copy(folder / "flair.nii.gz", folder / copy)
    return folder


def run_shell(script, folder, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "no_proxy": "127.0.0.1", **variables}
    # Without this, curl passes an error document off as success.
    strict = 'curl() { command curl --fail-with-body "$@"; }\n'
    command = [needs.program("bash"), "-euo", "pipefail", "-c", strict + script]
    subprocess.run(command, cwd=folder, env=env, check=True)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/results.md",
        "docs/evaluate.md",
        "docs/change.md",
        "docs/gpu.md",
        "docs/developer.md",
    ],
)
def test_python_examples_run(page, desk, monkeypatch, capsys):
    monkeypatch.chdir(desk)
    for block in blocks(page, "python"):
        exec(block, {})
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.thorough
def test_command_line_examples_run(desk):
    pages = ("README.md", "docs/evaluate.md", "docs/results.md", "docs/change.md")
    examples = [each for page in pages for each in blocks(page, "sh") if each.startswith("lotsim")]
    run_shell("".join(examples), desk)
    assert (
        json.loads((desk / "results/evaluation/summary.json").read_text())["overall"]["dice"] > 0.7
    )
    assert (desk / "result/overlay.png").exists()
    assert (desk / "change/change.nii.gz").exists()


@pytest.mark.thorough
def test_the_researchers_first_page_works_word_for_word(tmp_path):
    _install, make_study, *commands = (
        each for each in blocks("docs/researcher.md", "sh") if "path/to" not in each
    )
    run_shell(make_study + "".join(commands), tmp_path)
    assert "sub-02" in (tmp_path / "results/check.html").read_text()
    assert (
        json.loads((tmp_path / "results/evaluation/summary.json").read_text())["overall"]["dice"]
        > 0.6
    )


def test_http_examples_run(desk, tmp_path):
    for program in ("curl", "jq"):
        needs.program(program)
    readme, api, reviews, change = (
        "".join(each for each in blocks(page, "sh") if "curl" in each)
        for page in ("README.md", "docs/api.md", "docs/reviews.md", "docs/change.md")
    )
    with serving(tmp_path) as served:
        script = f"{readme}FIRST_JOB=$JOB\n{api}{reviews}{change}"
        run_shell(script, desk, LOTSIM_URL=served.url, LOTSIM_API_KEY=served.key)
        jobs = served.client.get("/v1/jobs").json()["items"]
    assert [job["kind"] for job in jobs] == ["compare", "segment", "segment"]
    assert (desk / "overlay.png").read_bytes().startswith(b"\x89PNG")
    assert (desk / "segmentation.nii.gz").read_bytes().startswith(b"\x1f\x8b")


def test_the_picture_of_the_layers_has_the_rows_that_are_enforced():
    project = tomllib.loads((needs.ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (picture,) = blocks("docs/architecture.md", "text")
    drawn = "\n".join(["", *re.findall(r"^│ (\w+(?:, \w+)*)  ", picture, re.MULTILINE), ""])
    inner = [each for each in project["tool"]["importlinter"]["contracts"] if "exhaustive" in each]
    assert len(inner) == 2
    for contract in inner:
        assert "\n".join(["", *contract["layers"], ""]).replace(" |", ",") in drawn
