"""The default planner against every other method, on the networks of both papers."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial

import stochfire as sf
from experiments import common, plan_cases
from stochfire.model.estimate import estimate
from stochfire.plans.methods import DEFAULT_METHOD, METHODS

CASES = {
    "karate": (partial(plan_cases.udav_scenario, model="uniform", share=0.5), {0: 3}),
    "SW": (partial(plan_cases.saa_scenario, p=0.1), {0: 50}),
    "PA1": (partial(plan_cases.saa_scenario, p=0.25), {0: 25}),
    "PA2": (partial(plan_cases.saa_scenario, p=0.18), {0: 100}),
    "ca-GrQc": (partial(plan_cases.saa_scenario, p=0.2), {0: 50}),
    "ca-GrQc, two stages": (partial(plan_cases.saa_scenario, p=0.2), {0: 25, 4: 25}),
    "Oregon": (partial(plan_cases.udav_scenario, model="uniform", share=0.5), {0: 50}),
    "Gnutella": (partial(plan_cases.udav_scenario, model="surveillance", share=0.1), {0: 50}),
    "Brightkite": (partial(plan_cases.udav_scenario, model="uniform", share=0.1), {0: 50}),
}
EPISODES = {"karate": 10_000, "SW": 10_000, "PA1": 10_000, "ca-GrQc": 20_000, "Brightkite": 100}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", choices=CASES, nargs="+", default=list(CASES))
    flags = parser.parse_args(arguments)
    rows = []
    for case in ["karate"] if flags.quick else flags.only:
        if not (network := plan_cases.load(case.partition(",")[0], flags.data)):
            continue
        make, schedule = CASES[case]
        scenario, plans = make(network), {"none": {}}
        quick = {"search": {"effort": 0.02}, "brute-force": {"samples": 10}} if flags.quick else {}
        for method in METHODS:
            # DAVA needs known cases, and brute force a tiny network.
            with contextlib.suppress(sf.InputError, sf.TooLargeError):
                options = quick.get(method, {})
                plans[method] = plan_cases.choose(
                    scenario, method, schedule, flags.workers, **options
                )
        episodes = 200 if flags.quick else EPISODES.get(case, 1000)
        infected = plan_cases.score(scenario, schedule, plans, episodes, flags.workers)
        print(
            case,
            {name: round(float(each.mean()), 1) for name, each in infected.items()},
            flush=True,
        )
        own = infected.pop(DEFAULT_METHOD)
        rival = min(infected, key=lambda name: infected[name].sum())
        beaten_by = [name for name, each in infected.items() if estimate(each - own).high < 0]
        means = estimate(infected["none"]), estimate(infected["degree"]), estimate(own)
        lead = estimate(infected[rival] - own)
        rows.append(
            [case, sum(schedule.values()), *means, rival, lead, ", ".join(beaten_by) or "none"]
        )
    headers = [
        "network",
        "doses",
        "no doses",
        "`degree`",
        "`search`",
        "best other",
        "it leaves more by",
    ]
    common.print_table([*headers, "significantly better"], rows)


if __name__ == "__main__":
    main()
