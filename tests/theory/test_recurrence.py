import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochfire import InputError
from stochfire.theory import Recurrence, containment_budgets


def sixty_fourths(least, most):
    return st.integers(least, most).map(lambda numerator: Fraction(numerator, 64))


MODELS = st.tuples(
    sixty_fourths(-64, 200), sixty_fourths(-64, 200), sixty_fourths(1, 64), st.integers(1, 30)
)


def iterate(alpha, beta, p, sources, budget, rounds):
    sizes = [Fraction(sources)]
    for k in range(rounds):
        sizes.append(sizes[-1] * (1 + alpha) + beta - p * budget * (k + 1))
    return sizes


@given(MODELS, st.integers(0, 40))
def test_the_closed_form_equals_the_recurrence(model, budget):
    recurrence, sizes = Recurrence(*model), iterate(*model, budget, 40)
    for k, size in enumerate(sizes):
        assert recurrence.infected(budget, k) == pytest.approx(float(size), rel=1e-9, abs=1e-9)
    stop = next((k for k in range(40) if sizes[k + 1] <= sizes[k]), None)
    if stop is None:
        assert recurrence.rounds(budget) >= 40
    else:
        assert recurrence.rounds(budget) == stop
        assert recurrence.final_infected(budget) == pytest.approx(float(sizes[stop]))


@pytest.mark.parametrize("budget", [2.2, 2.5, 3, 4.9, 7])
def test_it_equals_the_papers_printed_formulas(budget):
    alpha, beta, p, sources = 0.6, 0.3, 0.3, 2
    recurrence, dosed = Recurrence(alpha, beta, p, sources), p * budget
    instant = alpha / p * (alpha * sources + beta)
    k = next(k for k in range(99) if instant * 1.6**k / (1.6 ** (k + 1) - 1) <= budget)
    offset = (dosed - beta) / alpha + dosed / alpha**2
    loss = (dosed * (k + 1) - beta) / alpha + dosed / alpha**2 + (sources - offset) * 1.6**k
    assert recurrence.rounds(budget) == k
    assert recurrence.final_infected(budget) == pytest.approx(loss)
    assert recurrence.critical_budget == pytest.approx(instant / (1 + alpha))


@pytest.mark.parametrize("alpha", [1e-7, -1e-7, 1e-15, 0.0])
def test_a_slope_near_zero_loses_no_digits(alpha):
    exact = iterate(Fraction(alpha), 50, Fraction(1, 2), 3, 1, 60)[-1]
    assert Recurrence(alpha, 50, 0.5, 3).infected(1, 60) == pytest.approx(float(exact), rel=1e-13)


@given(MODELS, st.integers(0, 500))
def test_the_least_budget_is_the_largest_that_any_round_needs(model, room):
    recurrence, threshold = Recurrence(*model), model[3] + room
    least = recurrence.least_budget(threshold)
    free, dosed = iterate(*model, 0, 40), iterate(*model, 1, 40)
    needs = [(a - threshold) / (a - b) for a, b in zip(free[1:], dosed[1:], strict=True)]
    assert least >= float(max(needs)) - 1e-9
    if recurrence.rounds(least) <= 40:
        assert least == pytest.approx(max(float(max(needs)), 0), abs=1e-9)
    assert recurrence._least_whole_budget(threshold) == math.ceil(least - 1e-9)


@pytest.mark.parametrize("p", [1e-300, 1e-30, 1e-9, 0.5, 1])
@pytest.mark.parametrize("threshold", [2, 1e6, 1e300, 10**400, math.inf])
def test_extremes_neither_overflow_nor_hang(p, threshold):
    recurrence = Recurrence(2 * p, p, p)
    assert recurrence.critical_budget <= recurrence.least_budget(threshold) <= 3


def test_a_tiny_p_has_the_limit_of_continuous_time():
    budgets = [Recurrence(2 * p, p, p).least_budget(100) / p for p in (1e-9, 1e-290)]
    assert budgets[0] == pytest.approx(budgets[1], rel=1e-6)


def test_an_outbreak_that_never_stops():
    assert Recurrence(1, 0.5, 0.5).final_infected(1.5) == math.inf
    assert Recurrence(1, 0.5, 0.5).infected(1, 10**6) == math.inf
    assert Recurrence(-0.5, 4, 0.5).final_infected(0) == 8


def test_the_lower_budget_counts_a_dose_for_its_most():
    lines = {"upper": (0.4, 0.2), "lower": (0.2, 0.1), "p": 0.1, "sources": 3}
    for degree, effect in ((4, 0.4), (50, 1)):
        bounds = containment_budgets(**lines, max_degree=degree)
        assert bounds.upper == pytest.approx(0.4 / 0.1 * 1.4 / 1.4)
        assert bounds.lower == pytest.approx(0.2 / effect * 0.7 / 1.2)
        finite = containment_budgets(**lines, max_degree=degree, threshold=10)
        assert bounds.lower < finite.lower < finite.upper


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"threshold": 2}, "below the 3 infected"),
        ({"threshold": math.nan}, "finite number"),
        ({"p": "weight"}, "one p for all edges"),
        ({"p": 0}, "above 0"),
        ({"lower": (2, 0)}, "passes above"),
        ({"lower": (-1, 0)}, "slope of lower"),
        ({"upper": 1}, "pair"),
    ],
)
def test_refusals(change, message):
    given = {"upper": (1, 1), "lower": (0.5, 1), "p": 0.5, "max_degree": 4, "sources": 3}
    with pytest.raises(InputError, match=message):
        containment_budgets(**given | change)
