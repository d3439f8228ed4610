"""The files that an evaluation leaves: every scan's scores, their summary and a plot."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

from lotsim.evaluation.scores import Score
from lotsim.evaluation.summary import NO_SITE, Summary
from lotsim.staging import require_own_table
from lotsim.tables import write_csv


def write_evaluation(folder: Path, scores: Sequence[Score], summary: Summary) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    table, figures, plot = (
        folder / name for name in ("scans.csv", "summary.json", "bland_altman.png")
    )
    # The list of a set of scans is called scans.csv too.
    require_own_table(table, list(Score.model_fields)[:5])
    rows = (
        [round(cell, 4) if isinstance(cell, float) else cell for _, cell in score]
        for score in scores
    )
    table.write_bytes(b"".join(write_csv(list(Score.model_fields), rows)))
    figures.write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
    _bland_altman(scores, summary).savefig(plot, dpi=150)
    return [table, figures, plot]


def _bland_altman(scores: Sequence[Score], summary: Summary) -> Figure:
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.subplots()
    scored = [score for score in scores if score.status == "scored"]
    series: list[tuple[str, str, str | None, list[Score]]] = [
        (site, marker, None, [score for score in scored if (score.site or NO_SITE) == site])
        for site, marker in zip(summary.by_site or [NO_SITE], cycle("os^DvP*"))
    ]
    failed = [score for score in scores if score.status != "scored"]
    series.append(("no result, counted as 0 mL", "x", "black", failed))
    handles, names = [], []
    for name, marker, colour, members in series:
        if members:
            means = [(score.found_ml + score.reference_ml) / 2 for score in members]
            errors = [score.volume_error_ml for score in members]
            handles.append(axes.scatter(means, errors, marker=marker, color=colour, alpha=0.8))
            names.append(name)

    overall = summary.overall
    lines = [("bias", overall.volume_bias_ml, "-")]
    if limits := overall.limits_of_agreement_ml:
        lines += [("-1.96 SD", limits[0], "--"), ("+1.96 SD", limits[1], "--")]
    axes.axhline(0, color="0.85", zorder=0)
    for name, value_ml, style in lines:
        axes.axhline(value_ml, color="0.3", linestyle=style, linewidth=1)
        beside = axes.get_yaxis_transform()
        axes.text(1.01, value_ml, f"{name}: {value_ml:+.1f}", transform=beside, va="center")
    axes.set(
        title=f"Lesion volume against the reference (n = {overall.scans})",
        xlabel="Mean of found and reference (mL)",
        ylabel="Found minus reference (mL)",
    )
    axes.set_xlim(left=min(axes.get_xlim()[0], 0))
    if names != [NO_SITE]:
        legend = figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False)
        for text in legend.get_texts():
            # Site names are the user's text, in which a dollar sign is not mathematics.
            text.set_parse_math(False)
    return figure
