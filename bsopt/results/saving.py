"""Findings as front.csv, policy files and summary.json."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from bsopt.analysis.comparison import METRICS, Estimate, Scores
from bsopt.analysis.findings import Behaviours, Contender, Findings
from bsopt.data.documents import to_json
from bsopt.policies.files import to_document
from bsopt.policies.rules import with_trained_range
from bsopt.results.folder import ResultFolder
from bsopt.results.result import OBJECTIVE_COLUMNS, SUMMARY_FORMAT


def save_findings(
    folder: ResultFolder, findings: Findings, behaviours: Behaviours, more: Mapping[str, Any]
) -> None:
    """`more` adds entries to the summary."""
    tables = []
    for name, contender in findings.contenders.items():
        files = [contender.file(row) for row in range(len(contender.front.policies))]
        for file, policy, seen in zip(
            files, contender.front.policies, behaviours[name], strict=True
        ):
            folder.write(file, to_json(to_document(with_trained_range(policy, seen.ranges))))
        parts = [contender.front.objectives, contender.test.objectives, contender.validation]
        objectives = dict(zip(OBJECTIVE_COLUMNS, np.hstack(parts).T, strict=True))
        tables.append(pd.DataFrame({"strategy": name, "policy": files, **objectives}))
    folder.write("front.csv", pd.concat(tables, ignore_index=True))
    folder.write("summary.json", to_json(_summary(findings) | dict(more)))


def _summary(findings: Findings) -> dict[str, Any]:
    contenders, steps = findings.contenders, findings.model.steps(findings.paths.test)
    return {
        "format": SUMMARY_FORMAT,
        "model": findings.model.vocabulary.model,
        "comparison": {name: _values(each.test) for name, each in contenders.items()},
        "intervals": {
            name: {metric: _numbers(each.test.estimate(metric))[1:] for metric in METRICS}
            for name, each in contenders.items()
        },
        "chosen": {
            name: {"policy": each.file(each.chosen), **_values(each.chosen_test)}
            for name, each in contenders.items()
        },
        "paired": [_paired(one, other) for one, other in findings.pairs],
        "paths": {part: len(paths) for part, paths in vars(findings.paths).items()},
        "search": {
            each.name: {
                "parameters": each.front.parameters,
                "generations": [len(history) - 1 for history in each.front.history],
                "path_steps": each.front.simulated_paths * steps,
            }
            for each in findings.searched
        },
    }


def _paired(one: Contender, other: Contender) -> dict[str, Any]:
    def differences(first: Scores, second: Scores) -> dict[str, list[float | None]]:
        found = {metric: _numbers(first.less(second, metric)) for metric in METRICS}
        return found | {"ratio_multiple": _numbers(first.times(second, "ratio"))}

    return {
        "strategy": one.name,
        "against": other.name,
        "front": differences(one.test, other.test),
        "chosen": differences(one.chosen_test, other.chosen_test),
    }


def _values(scores: Scores) -> dict[str, float | None]:
    return {metric: _numbers(scores.estimate(metric))[0] for metric in METRICS}


def _numbers(estimate: Estimate) -> list[float | None]:
    return [number if isfinite(number) else None for number in estimate]
