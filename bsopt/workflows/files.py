"""Loading and saving policies and scenarios."""

import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bsopt.data.documents import read_json, to_json
from bsopt.data.names import FileName
from bsopt.data.writing import write_text
from bsopt.errors import InputError, suggest
from bsopt.models import DEFAULT_MODEL, model_class
from bsopt.policies.files import from_document, to_document
from bsopt.policies.rules import Policy
from bsopt.results.manifest import MANIFEST
from bsopt.study.loading import StudySource, load_study
from bsopt.study.settings import Study

PolicySource = Policy | FileName | Mapping[str, Any]
Overrides = Mapping[str, Any] | None
_log = logging.getLogger("bsopt")
PARTS = ("all", "train", "validation", "test")


def load_policy(source: PolicySource) -> Policy:
    """A policy from its JSON file, or from a dictionary of the same form."""
    if isinstance(source, Policy):
        return source
    if isinstance(source, Mapping):
        document, name = source, "The policy"
    else:
        document, name = read_json(source), str(source)
    return from_document(document, model_class(document.get("model"), name).vocabulary, name)


def save_policy(policy: Policy, file: FileName) -> None:
    """Write a policy's JSON file. An existing file is refused."""
    write_text(file, to_json(to_document(policy)))


def load_scenarios(file: FileName, *, model: str = DEFAULT_MODEL, check_units: bool = True) -> Any:
    """Read a scenario table. With `check_units`, rates that look like percent are refused."""
    study = load_study(None, {"model": model, "scenarios.check_units": check_units})
    return study.build_model().read_scenarios(file)


def save_scenarios(scenarios: Any, file: FileName, *, model: str | None = None) -> None:
    """Write a scenario table, by default as their own model's. An existing file is refused."""
    model = model or getattr(scenarios, "model", DEFAULT_MODEL)
    load_study(None, {"model": model}).build_model().write_scenarios(scenarios, file)


def generate_scenarios(
    study: StudySource = None, *, part: str = "all", overrides: Overrides = None
) -> Any:
    """A study's paths: "all" of them, or just its "train", "validation" or "test" paths."""
    if part not in PARTS:
        raise InputError(f"There is no part {part!r} of the paths. {suggest(part, PARTS)}")
    settings = load_study(study, overrides)
    model = settings.build_model()
    if part == "all":
        return model.scenarios(settings.seed)
    return getattr(model.split(settings.seed), part)


def home_of(policy: PolicySource) -> Path | None:
    """The result folder that a policy file lies in, if any."""
    if not isinstance(policy, str | PathLike):
        return None
    folder = Path(policy).resolve().parent
    return (
        folder.parent
        if folder.name == "policies" and (folder.parent / MANIFEST).is_file()
        else None
    )


def study_for(policy: Policy, study: StudySource, overrides: Overrides) -> Study:
    """The study to judge a policy under: by default, the default study of its model."""
    name = policy.vocabulary.model
    settings = load_study(
        study, {"model": name, **(overrides or {})} if study is None else overrides
    )
    if settings.model != name:
        raise InputError(
            f"The policy is for the {name} model and the study for {settings.model}. "
            "Give a study of the policy's model."
        )
    wanted = getattr(getattr(settings, "policy", None), "limits", None)
    if wanted and policy.vocabulary.with_limits(wanted).limits != policy.vocabulary.limits:
        _log.warning("policy.limits binds searches only. This policy keeps the limits in its file.")
    return settings
