"""The three studies that fill a result folder."""

from collections.abc import Mapping, Sequence
from typing import Any

from bsopt.analysis.cases import case_table, regimes, stresses
from bsopt.analysis.findings import Findings, observe
from bsopt.analysis.headline import headline
from bsopt.data.names import FileName
from bsopt.models.protocol import READABLE, Model
from bsopt.progress import Progress, bars, silent
from bsopt.report.blocks import Chapter
from bsopt.report.front import front_chapters
from bsopt.report.page import write_report
from bsopt.report.selection import selection_chapter, selection_finding
from bsopt.report.sensitivity import sensitivity_chapters, sensitivity_finding
from bsopt.results.folder import ResultFolder
from bsopt.results.result import Result, load_result
from bsopt.results.saving import save_findings
from bsopt.scenarios.split import Split
from bsopt.search.selection import configurations, select_among
from bsopt.study.loading import StudySource, load_study
from bsopt.study.settings import Study
from bsopt.workflows.files import Overrides, load_policy, study_for
from bsopt.workflows.fitting import fit
from bsopt.workflows.varying import plan, sobol_table, sweep_cases


def run(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Make the scenarios, search, test against the baselines and write the report.

    `study` and `overrides` are as in `load_study`. Without `out`, the result goes to a new folder
    under results/. An `out` that holds this same study, finished, is opened and left as it is; one
    that holds anything else is refused.
    """
    settings, model, folder = _start("run", study, out, overrides, threads)
    if folder.finished:
        return load_result(folder.path)
    show = bars if progress else silent
    paths = _simulate(settings, model, show)
    folder.open()
    return _publish(folder, settings, fit(settings, model, paths, show), show)


def select(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Rank every choice of variables and activation on validation paths, then `run` the winner.

    The ranking is `result.table("selection")`. The `selection` settings shape the grid.
    """
    settings, model, folder = _start("select", study, out, overrides, threads)
    grid = configurations(model, settings.selection)
    if folder.finished:
        return load_result(folder.path)
    show = bars if progress else silent
    paths = _simulate(settings, model, show)
    folder.open()
    found = select_among(
        grid, model, paths, settings.selection, settings.search, settings.seed, show
    )
    folder.write("selection.csv", found.table)

    best = settings.changed(
        {f"policy.{key}": value for key, value in found.winner._asdict().items()}
    )
    findings = fit(best, best.build_model(threads), paths, show)
    summary = {
        "selection": {
            "winner": found.winner._asdict(),
            "simplest": found.simplest._asdict(),
            "path_steps": found.path_steps,
        },
        "finding": [*selection_finding(found, settings.selection), *headline(findings)],
    }
    return _publish(
        folder, best, findings, show, [selection_chapter(found, settings.selection)], summary
    )


def sensitivity(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """`run` the study, then sweep its settings, halve its test paths, stress them, and find Sobol
    indices. These are `result.table("sensitivity")` and `result.table("sobol")`."""
    settings, model, folder = _start("sensitivity", study, out, overrides, threads)
    planned = plan(settings, model)
    own = load_policy(settings.sensitivity.policy) if settings.sensitivity.policy else None
    if own is not None:
        study_for(own, settings, None)
    if folder.finished:
        return load_result(folder.path)
    show = bars if progress else silent
    paths = _simulate(settings, model, show)
    # A stress that cannot be applied is refused now, not after the search.
    for shock in model.stresses().values():
        shock.apply(paths.test)
    folder.open()

    findings = fit(settings, model, paths, show)
    fronts = {name: each.front.policies for name, each in findings.contenders.items()}
    fixed = {name: [each.policy] for name, each in findings.contenders.items()}
    if own is not None:
        fixed[READABLE] = [own]
    cases = [
        *sweep_cases(planned, findings, fixed, threads, show),
        *regimes(model, fronts if own is None else fixed, paths.test, settings.seed),
        *stresses(model, fixed, paths.test, settings.seed),
    ]
    folder.write("sensitivity.csv", case_table(cases))
    indices = None
    if planned.ranges:
        indices = sobol_table(planned, findings, fixed[READABLE][0], threads, show)
        folder.write("sobol.csv", indices)
    chapters = sensitivity_chapters(findings, cases, indices, settings.sensitivity)
    finding = [*headline(findings), *sensitivity_finding(findings, cases, indices)]
    return _publish(folder, settings, findings, show, chapters, {"finding": finding})


def _start(
    command: str,
    study: StudySource,
    out: FileName | None,
    overrides: Overrides,
    threads: int | None,
) -> tuple[Study, Model[Any], ResultFolder]:
    settings = load_study(study, overrides)
    model = settings.build_model(threads)
    model.require_memory()
    stem = settings.model if command == "run" else f"{settings.model}-{command}"
    return settings, model, ResultFolder(out, command, settings, stem)


def _simulate(settings: Study, model: Model[Any], show: Progress) -> Split[Any]:
    with show("Preparing the scenarios", 1):
        return model.split(settings.seed)


def _publish(
    folder: ResultFolder,
    settings: Study,
    findings: Findings,
    show: Progress,
    chapters: Sequence[Chapter] = (),
    summary: Mapping[str, Any] | None = None,
) -> Result:
    """Write everything out, with a study's own `chapters` after the report's first."""
    summary = {"finding": headline(findings), **(summary or {})}
    behaviours = observe(findings, show)
    save_findings(folder, findings, behaviours, summary)
    with show("Writing the report", 1):
        first, *others = front_chapters(findings, behaviours, settings, summary["finding"])
        write_report(
            folder.write,
            f"{findings.model.wording.title}: return and risk",
            [first, *chapters, *others],
        )
    folder.finish()
    return load_result(folder.path)
