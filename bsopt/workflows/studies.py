"""The three studies that fill a result folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bsopt.analysis.cases import case_table, regimes, stresses
from bsopt.data.names import FileName
from bsopt.errors import InputError
from bsopt.models.protocol import READABLE
from bsopt.progress import bars, silent
from bsopt.report.selection import selection_chapter, selection_finding
from bsopt.report.sensitivity import sensitivity_chapters, sensitivity_finding
from bsopt.results.folder import ResultFolder
from bsopt.results.result import Result, load_result
from bsopt.search.selection import configurations, select_among
from bsopt.study.loading import StudySource, load_study, warn_of_changes
from bsopt.work.cluster import connect
from bsopt.work.workshop import Site, Workshop
from bsopt.workflows.files import Overrides, load_policy, study_for
from bsopt.workflows.fitting import fit
from bsopt.workflows.publishing import publish, with_winner
from bsopt.workflows.varying import plan, sobol_table, sweep_cases


def run(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Make the scenarios, search, test against the baselines and write the report.

    `study` and `overrides` are as in `load_study`. Without `out`, the result goes to a new folder
    under results/. An `out` that holds this same study is resumed, or if finished is opened and
    left as it is; one that holds anything else is refused. `scheduler` is the address of a Dask
    scheduler, whose workers then take the independent parts of the work.
    """
    site, folder = _start("run", study, out, overrides, threads)
    if not folder.finished:
        with _working(folder, site, progress, scheduler) as workshop:
            publish(folder, workshop, fit(workshop))
    return load_result(folder.path)


def select(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Rank every choice of variables and activation on validation paths, then `run` the winner.

    The ranking is `result.table("selection")`. The `selection` settings shape the grid.
    """
    site, folder = _start("select", study, out, overrides, threads)
    settings = site.study
    grid = configurations(site.model, settings.selection)
    if folder.finished:
        return load_result(folder.path)
    with _working(folder, site, progress, scheduler) as workshop:
        shared = settings.selection, settings.search, settings.seed, workshop.progress, workshop
        found = select_among(grid, site.model, site.paths, *shared)
        folder.write("selection.csv", found.table)

        best = with_winner(settings, found.winner)
        # The checkpoints are the grid's, so the strategies before the rule are not searched again.
        workshop = replace(
            workshop, site=Site.of(best.build_model(threads), site.paths, best, threads)
        )
        stored = {
            "winner": found.winner._asdict(),
            "simplest": found.simplest._asdict(),
            "path_steps": found.path_steps,
        }
        publish(
            folder,
            workshop,
            fit(workshop),
            [selection_chapter(found, settings.selection)],
            selection_finding(found, settings.selection),
            {"selection": stored},
        )
    return load_result(folder.path)


def sensitivity(
    study: StudySource = None,
    *,
    out: FileName | None = None,
    overrides: Overrides = None,
    threads: int | None = None,
    progress: bool = False,
    scheduler: str | None = None,
) -> Result:
    """`run` the study, then sweep its settings, halve its test paths, stress them, and find Sobol
    indices. These are `result.table("sensitivity")` and `result.table("sobol")`."""
    site, folder = _start("sensitivity", study, out, overrides, threads)
    settings, model = site.study, site.model
    planned = plan(settings, model)
    own = load_policy(settings.sensitivity.policy) if settings.sensitivity.policy else None
    if own is not None:
        study_for(own, settings, None)
    if folder.finished:
        return load_result(folder.path)
    # A stress that cannot be applied is refused now, not after the search.
    for shock in model.stresses().values():
        shock.apply(site.paths.test)
    with _working(folder, site, progress, scheduler) as workshop:
        findings = fit(workshop)
        fronts = {name: each.front.policies for name, each in findings.contenders.items()}
        fixed = {name: [each.policy] for name, each in findings.contenders.items()}
        if own is not None:
            fixed[READABLE] = [own]
        halved = fixed if own is not None or model.wording.loss else fronts
        cases = case_table(
            [
                *sweep_cases(planned, findings, fixed, workshop),
                *regimes(model, halved, site.paths.test, settings.seed),
                *stresses(model, fixed, site.paths.test, settings.seed),
            ]
        )
        folder.write("sensitivity.csv", cases)
        indices = None
        if planned.ranges:
            indices = sobol_table(planned, fixed[READABLE][0], workshop)
            folder.write("sobol.csv", indices)
        chapters = sensitivity_chapters(findings, cases, indices, settings.sensitivity)
        publish(folder, workshop, findings, chapters, sensitivity_finding(findings, cases, indices))
    return load_result(folder.path)


def _start(
    command: str,
    study: StudySource,
    out: FileName | None,
    overrides: Overrides,
    threads: int | None,
) -> tuple[Site, ResultFolder]:
    site = Site(load_study(study, overrides), threads)
    if site.study.search.objective == "loss" and not site.model.wording.loss:
        raise InputError(f"search.objective: the {site.study.model} model has no loss. Remove it.")
    warn_of_changes(study, site.study, command)
    site.model.require_memory()
    stem = site.study.model if command == "run" else f"{site.study.model}-{command}"
    return site, ResultFolder(out, command, site.study, stem)


@contextmanager
def _working(
    folder: ResultFolder, site: Site, progress: bool, scheduler: str | None
) -> Iterator[Workshop]:
    show = bars if progress else silent
    with connect(scheduler) as cluster:
        # Bad scenarios are refused before the folder is made.
        with show("Preparing the scenarios", 1):
            _ = site.paths
        with folder.open() as checkpoints:
            yield Workshop(site, checkpoints, show, cluster)
