from typing import NamedTuple

import pytest
from hypothesis import settings
from support import SMALL

import bsopt
from bsopt.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


class Exit(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Exit(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def paths():
    return bsopt.generate_scenarios(overrides={"scenarios.paths": 3001, "seed": 5})


@pytest.fixture(scope="session")
def small_result(tmp_path_factory):
    return bsopt.run(out=tmp_path_factory.mktemp("small"), overrides=SMALL, threads=2)


@pytest.fixture(scope="session")
def full_result(tmp_path_factory):
    return bsopt.run(out=tmp_path_factory.mktemp("full"))


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are still built, but not rendered, which is most of a small study's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
