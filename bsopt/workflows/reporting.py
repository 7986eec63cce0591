"""Writing a finished result's report again."""

from pathlib import Path
from tempfile import TemporaryDirectory

from bsopt.data.hashes import changed_inputs, input_hashes
from bsopt.data.names import FileName
from bsopt.data.writing import create
from bsopt.errors import InputError
from bsopt.progress import bars, silent
from bsopt.results.folder import locked
from bsopt.results.manifest import read_manifest
from bsopt.results.result import Result, load_result
from bsopt.study.loading import STUDIES, load_study
from bsopt.work.workshop import Site, Workshop
from bsopt.workflows.backtesting import repeat_backtest
from bsopt.workflows.calibrating import repeat_calibration
from bsopt.workflows.publishing import rebuild


def rebuild_report(
    result: Result | FileName, *, threads: int | None = None, progress: bool = False
) -> Path:
    """Replace report.html and its figures, from the rest of the result folder and its inputs."""
    result = result if isinstance(result, Result) else load_result(result)
    folder, manifest = result.folder, read_manifest(result.folder)
    files: dict[str, str | bytes] = {}

    def check(inputs: dict[str, str]) -> None:
        if changed := changed_inputs(manifest.inputs, inputs):
            raise InputError(
                f"The file of {changed[0]} has changed since {folder} was made, so the report "
                "would not match the result. Restore that file, or run the study again."
            )

    lock = locked(folder)
    try:
        if manifest.command in STUDIES:
            study = load_study(folder)
            check(input_hashes(study))
            workshop = Workshop(Site(study, threads), progress=bars if progress else silent)
            rebuild(result, study, workshop, files.__setitem__)
        elif manifest.command in ("calibrate", "backtest"):
            with TemporaryDirectory() as scratch:
                if manifest.command == "calibrate":
                    repeat_calibration(manifest.settings, scratch)
                else:
                    repeat_backtest(manifest.settings, scratch, threads)
                check(read_manifest(Path(scratch)).inputs)
                for file in [*Path(scratch).glob("figures/*"), Path(scratch, "report.html")]:
                    files[file.relative_to(scratch).as_posix()] = file.read_bytes()
        else:
            raise InputError(f"`bsopt {manifest.command}` writes no report. Give a study's folder.")
        for name, content in files.items():
            with create(folder / name, replace=True) as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
    finally:
        lock.release()
    return result.report
