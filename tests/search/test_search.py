from itertools import islice

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from support import model_of, static

import bsopt
from bsopt.search.fronts import search
from bsopt.search.operators import by_area, survivors
from bsopt.search.problem import Problem, hypervolume
from bsopt.search.seeding import seed as seed_trails
from bsopt.search.settings import SearchSettings


class Ridge:
    """Policies are their own genes. The front is return = sqrt(risk), of hypervolume 2/3, and lies
    on a ridge along which all genes must move together."""

    step = 0.05

    def __init__(self, size):
        self.size = size
        self.calls = []

    def encode(self, policy):
        return policy

    def decode(self, genes):
        return list(genes)

    def tidy(self, genes):
        return genes

    def part(self, start, stop):
        return self

    def __len__(self):
        return 10

    def score(self, policies, paths):
        genes = np.array(policies)
        self.calls.append(len(genes))
        risk = genes[:, 0].clip(0, 1)
        miss = ((np.diff(genes) - 0.05) ** 2).sum(axis=1)
        return np.column_stack([np.sqrt(risk) - 5 * miss, risk])


def solve(size, seed=0, **settings):
    ridge = Ridge(size)
    starts, rng = [np.full(size, 0.5)], np.random.default_rng(seed)
    return search(
        Problem(ridge, ridge.score, ridge), starts, SearchSettings(**settings), rng
    ), ridge


@pytest.mark.parametrize("spacing", ["hypervolume", "distance"])
def test_a_known_front_is_found(spacing):
    front, _ = solve(4, spacing=spacing, population=60)
    assert hypervolume(front.objectives) == pytest.approx(2 / 3, abs=0.015)
    assert (np.diff(front.objectives, axis=0) > 0).all()


def test_seeding_finds_a_ridge_that_nsga2_alone_misses():
    seeded, plain = (solve(28, generations=60, population=40, seeding=on)[0] for on in (1, 0))
    assert hypervolume(seeded.objectives) > 0.64
    assert hypervolume(seeded.objectives) > hypervolume(plain.objectives) + 0.03


def test_each_generation_is_one_call_and_the_work_is_counted():
    front, ridge = solve(4, generations=7, population=20, seeding=0, tolerance=0)
    assert ridge.calls == [1] + [20] * 7
    assert front.simulated_paths == 141 * len(ridge)


def test_generations_that_gain_little_breed_few_children():
    front, ridge = solve(2, population=40, seeding=0)
    assert ridge.calls[1:4] == [40] * 3
    assert sum(ridge.calls) < 40 * len(front.history[0]) / 3
    # They are born together, so that no call is tiny.
    assert all(10 <= size < 20 for size in ridge.calls[-4:-1])
    assert len(front.policies) == 40


def test_the_search_stops_once_it_has_converged():
    front, _ = solve(2, generations=500, population=20, seeding=0, patience=10, tolerance=1e-3)
    (history,) = front.history
    assert len(history) < 200
    assert history[-1] - history[-11] < 1e-3 * history[-1]


def test_merged_restarts_keep_the_best_of_each():
    front, _ = solve(6, generations=10, population=50, seeding=0, restarts=3)
    assert len({history[-1] for history in front.history}) == 3
    assert hypervolume(front.objectives) >= max(history[-1] for history in front.history)


def test_merged_restarts_are_thinned_to_the_population():
    assert len(solve(2, generations=40, population=10, restarts=3)[0].policies) == 10


def test_the_seed_alone_decides_the_search():
    one, again, other = (solve(6, seed, generations=10)[0].objectives for seed in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


@given(st.integers(0, 1000), st.integers(0, 10))
def test_thinning_drops_the_policies_that_moocore_finds_least_useful(seed, surplus):
    rng = np.random.default_rng(seed)
    costs = rng.permutation(np.column_stack([np.sort(rng.random(12)), -np.sort(rng.random(12))]))
    kept = list(range(12))
    for _ in range(surplus):
        kept.pop(moocore.hv_contributions(costs[kept], ref=[1e6, 1e6]).argmin())
    assert sorted(by_area(costs, 12 - surplus)) == kept


@given(st.integers(0, 1000), st.integers(1, 39))
def test_survival_by_distance_is_pymoos(seed, places):
    costs = np.random.default_rng(seed).random((40, 2))
    ranks = NonDominatedSorting().do(costs)
    room = np.empty(40)
    for number, rank in enumerate(ranks):
        room[rank] = calc_crowding_distance(costs[rank]).clip(0, 2) - 3 * number
    kept = survivors(costs, places, "distance", np.random.default_rng(0))
    assert np.sort(room[kept]).tolist() == np.sort(room)[-places:].tolist()


@pytest.mark.parametrize("size", [7, 100, 333, 5000])
def test_batches_cover_the_training_paths_and_score_as_copies_of_them_do(size):
    model, rules = model_of("bank", scenarios__paths=2002), [static(0.3, 0.6, 0, 0.1)]
    train = model.paths.train
    batches = [*islice(Problem.of(model, None).batches(size), max(1, len(train) // size))]
    assert np.array_equal(np.concatenate([each.labels for each in batches]), train.labels)
    for batch in batches[-2:]:
        for part in (
            batch,
            batch.part(2, len(batch)),
            batch.part(len(batch) // 64 * 32, len(batch)),
        ):
            copy = part.take(np.arange(len(part)))
            assert np.array_equal(model.outcomes(rules, part), model.outcomes(rules, copy))


def test_answers_that_are_wanted_late_or_never_change_no_score():
    model = bsopt.load_study(None, {"scenarios.paths": 4000}).build_model(3)
    problem = Problem.of(model, model.compared()[1].space)
    genes = np.random.default_rng(0).normal(0.2, 0.2, (4, 30, problem.space.size))
    answers = [problem.ask(each) for each in genes]
    del answers[0]
    for answer, each in zip(answers[::-1], genes[::-1], strict=False):
        assert np.array_equal(
            answer(), model.score(list(problem.space.decode(each)), problem.train)
        )


def test_a_search_uses_the_score_of_a_subclass():
    plain = bsopt.load_study(None, {"scenarios.paths": 400}).build_model(2)

    class Taxed(type(plain)):
        def score(self, policies, scenarios):
            return super().score(policies, scenarios) * [0.5, 1]

    space, taxed = plain.compared()[1].space, Taxed(plain.settings, plain.seed, 2)
    genes = np.full((1, space.size), 0.2)
    before, after = (Problem.of(each, space).objectives(genes) for each in (plain, taxed))
    assert before[0, 0] != 0
    assert after == pytest.approx(before * [0.5, 1])


def test_where_risk_is_rare_one_more_trail_seeks_return_alone():
    def trail_ends(scale):
        def score(policies, _):
            x = np.array(policies)[:, 0]
            return np.column_stack([2 - (x - 1) ** 2, scale * (1 + x**2)])

        problem = Problem(Ridge(2), score, Ridge(2))
        rng = np.random.default_rng(0)
        return seed_trails(problem, np.zeros((1, 2)), 1, 60, 100, rng, lambda: None)

    usual, rare = trail_ends(0.1), trail_ends(0.01)
    assert len(rare) == 2 * len(usual)
    # Halfway, the first is at its safest, and the other already at the highest return.
    assert rare[:2, 0] == pytest.approx([0, 1], abs=0.15)
