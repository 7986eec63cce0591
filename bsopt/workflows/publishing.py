"""From findings to the files of a result folder, and from those files back to the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bsopt.analysis.findings import Behaviours, Findings, assess, observe
from bsopt.analysis.headline import headline
from bsopt.errors import InputError
from bsopt.models.extras import Occasion, Review, Reviews
from bsopt.report.blocks import Chapter
from bsopt.report.front import front_chapters
from bsopt.report.page import write_report
from bsopt.report.selection import selection_chapter
from bsopt.report.sensitivity import sensitivity_chapters
from bsopt.results.folder import ResultFolder
from bsopt.results.result import Result
from bsopt.results.saving import save_findings
from bsopt.search.problem import Front
from bsopt.search.selection import Configuration, Selection
from bsopt.study.settings import Study
from bsopt.work.workshop import Site, Workshop
from bsopt.workflows.files import load_policy
from bsopt.workflows.fitting import choose

Write = Callable[[str, str | bytes], None]


def publish(
    folder: ResultFolder,
    workshop: Workshop,
    findings: Findings,
    chapters: Sequence[Chapter] = (),
    remarks: Sequence[str] = (),
    more: Mapping[str, Any] | None = None,
) -> None:
    """Write everything out. A study's own `chapters`, `remarks` and `more` entries of the summary
    join the usual ones."""
    review = _review(findings, workshop, "selection" in (more or {}))
    behaviours = observe(findings, workshop.progress)
    finding = [*review.finding, *headline(findings), *remarks]
    save_findings(folder, findings, behaviours, review, {"finding": finding, **(more or {})})
    _report(folder.write, workshop, findings, behaviours, finding, [*chapters, *review.chapters])


def rebuild(result: Result, study: Study, workshop: Workshop, write: Write) -> None:
    """Write a study's report again, from its policy files and tables. No front is searched."""
    chapters = []
    if "selection" in result.summary:
        stored = result.summary["selection"]
        winner, simplest = (
            Configuration(tuple(stored[key]["variables"]), stored[key]["activation"])
            for key in ("winner", "simplest")
        )
        found = Selection(_table(result, "selection"), winner, simplest, stored["path_steps"])
        chapters = [selection_chapter(found, study.selection)]
        study = with_winner(study, winner)
    workshop = replace(workshop, site=Site(study, workshop.site.threads))
    findings = _stored_findings(result, workshop.site)
    if (result.folder / "sensitivity.csv").exists():
        indices = _table(result, "sobol") if (result.folder / "sobol.csv").exists() else None
        cases = _table(result, "sensitivity")
        chapters = sensitivity_chapters(findings, cases, indices, study.sensitivity)
    chapters += _review(findings, workshop, "selection" in result.summary).chapters
    behaviours = observe(findings, workshop.progress)
    _report(write, workshop, findings, behaviours, result.summary["finding"], chapters)


def with_winner(study: Study, winner: Configuration) -> Study:
    return study.changed({f"policy.{key}": value for key, value in winner._asdict().items()})


def _review(findings: Findings, workshop: Workshop, selected: bool) -> Review:
    if not isinstance(findings.model, Reviews):
        return Review()
    chosen = {name: each.policy for name, each in findings.contenders.items()}
    labels = {name: each.label for name, each in findings.contenders.items()}
    return findings.model.review(
        Occasion(chosen, labels, findings.paths, workshop.under("review"), choose, selected)
    )


def _report(
    write: Write,
    workshop: Workshop,
    findings: Findings,
    behaviours: Behaviours,
    finding: Sequence[str],
    chapters: Sequence[Chapter],
) -> None:
    with workshop.progress("Writing the report", 1):
        first, *others = front_chapters(findings, behaviours, workshop.site.study, finding)
        title = f"{findings.model.wording.title}: return and risk"
        write_report(write, title, [first, *chapters, *others])


def _stored_findings(result: Result, site: Site) -> Findings:
    fronts, steps = {}, site.model.steps(site.paths.train)
    for name, rows in result.front.groupby("strategy", sort=False):
        work = result.summary["search"].get(name, {})
        unknown = [[np.nan] * (count + 1) for count in work.get("generations", [])]
        aside = result.folder / "policies" / f"{name}-lowest-loss.json"
        fronts[str(name)] = Front(
            [load_policy(result.folder / file) for file in rows["policy"]],
            rows[["train_return", "train_risk"]].to_numpy(),
            work.get("hypervolumes", unknown),
            work.get("path_steps", 0) // steps,
            work.get("parameters", 0),
            load_policy(aside) if aside.exists() else None,
        )
    strategies = site.model.strategies(site.paths.train, site.study.seed)
    if missing := [each.name for each in strategies if each.reported and each.name not in fronts]:
        raise InputError(f"{result.folder / 'front.csv'} has no {missing[0]}. Restore the file.")
    return assess(site.model, strategies, fronts, site.paths, site.study.seed)


def _table(result: Result, name: str) -> pd.DataFrame:
    file = Path(result.folder, f"{name}.csv")
    try:
        # A case may be called "none" or "0.10".
        table = pd.read_csv(file, dtype={"case": str}, keep_default_na=False, na_values="")
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read: {error}. Restore the file.") from None
    for column in {"case", "description"} & set(table):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table
