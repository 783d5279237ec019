"""Work that threads share."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import costrule
from costrule.base.lazy import lazy
from costrule.diagnostics import covariates
from support import QUICK, small_study

PATIENCE = 30


class Shared:
    def __init__(self, compute):
        self.compute = compute

    @lazy
    def value(self):
        return self.compute()


def test_a_value_that_threads_ask_for_at_once_is_computed_once():
    calls, again = [], threading.Event()

    def compute():
        calls.append(object())
        if len(calls) > 1:
            again.set()
        again.wait(0.2)  # Room for the other threads to come in too.
        return calls[-1]

    shared = Shared(compute)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda _: shared.value, range(4)))
    assert len(calls) == 1
    assert values == calls * 4


def test_the_values_of_two_objects_are_computed_side_by_side():
    both = threading.Barrier(2, timeout=PATIENCE)
    with ThreadPoolExecutor(2) as pool:
        arrivals = pool.map(lambda each: each.value, [Shared(both.wait), Shared(both.wait)])
        assert sorted(arrivals) == [0, 1]


def test_a_value_that_failed_is_computed_again():
    shared = Shared(iter([]).__next__)
    with pytest.raises(StopIteration):
        _ = shared.value
    shared.compute = lambda: 7
    assert shared.value == 7


@pytest.fixture
def last_first(monkeypatch):
    """The covariates a, b and d are checked in threads, and finish in the reverse order."""
    done, check = {name: threading.Event() for name in "abd"}, covariates._covariate

    def in_turn(source, name, keys):
        assert name == "d" or done[{"a": "b", "b": "d"}[name]].wait(PATIENCE)
        try:
            return check(source, name, keys)
        finally:
            done[name].set()

    monkeypatch.setattr(covariates, "_ROWS_WORTH_THREADS", 0)
    monkeypatch.setattr(covariates, "_covariate", in_turn)
    return {**QUICK, "covariates": list("abd"), "threads": 3}


def test_notes_on_covariates_come_in_the_configs_order(last_first):
    generator = np.random.default_rng(0)
    spelled = {name: generator.choice(["North", "north", "South"], 400) for name in "abd"}
    with pytest.warns(costrule.StudyWarning):
        found = costrule.analyze(small_study().assign(**spelled), **last_first).diagnostics
    notes = found.loc[found["check"] == "reading", "message"]
    assert [note.split("'")[1] for note in notes] == list("abd")


def test_the_error_is_that_of_the_first_bad_covariate(last_first):
    study = small_study()
    bad = study["x"].where(study.index != 5, np.inf)
    with pytest.raises(costrule.InputError, match="Column 'b' has inf in"):
        costrule.analyze(study.assign(a=study["x"], b=bad, d=bad), **last_first)
