"""Balance-sheet models. Each is one folder and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bsopt.errors import InputError, suggest

if TYPE_CHECKING:
    from bsopt.models.protocol import Model

DEFAULT_MODEL = "bank"
_MODELS = {
    "bank": ("bsopt.models.bank.model", "BankModel"),
    "runoff": ("bsopt.models.runoff.model", "RunoffModel"),
    "immunization": ("bsopt.models.immunization.model", "ImmunizationModel"),
    "treasury": ("bsopt.models.treasury.model", "TreasuryModel"),
    "deposits": ("bsopt.models.deposits.model", "DepositsModel"),
}


def model_class(name: object, source: str) -> "type[Model[Any]]":
    """The model of that name, imported on first use; `source` says where the name came from."""
    if not isinstance(name, str) or name not in _MODELS:
        problem = "model is missing" if name is None else f"there is no model {name!r}"
        raise InputError(f"{source}: {problem}. {suggest(str(name), _MODELS)}")
    module, attribute = _MODELS[name]
    found: type[Model[Any]] = getattr(import_module(module), attribute)
    return found
