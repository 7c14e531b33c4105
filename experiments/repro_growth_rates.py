"""Figure 2 of Tennenholtz, Caramanis and Mannor's paper on vaccination for containment.

The maximal, minimal and expected growth rates on G(100, 0.1) at p = 1/2, from one source.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import stochfire as sf
from experiments import common
from stochfire.viz import style

NODES, EDGE_CHANCE, P = 100, 0.1, 0.5


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the rates at some sizes, and draw them all."""
    flags = common.parser(__doc__)
    flags.add_argument("--samples", type=int, default=20_000, help="simulated crusades")
    options = flags.parse_args(arguments)
    samples = 300 if options.quick else options.samples
    scenario = sf.Scenario(f"er:n={NODES},p={EDGE_CHANCE},seed=0", p=P, infected=[1])
    curve = sf.theory.sample_growth_rates(scenario, rounds=100, samples=samples).overall
    model = sf.theory.erdos_renyi(NODES, NODES * EDGE_CHANCE, P)

    rows = [
        [
            size,
            f"{curve.minimal[at]:.1f}",
            f"{curve.expected[at]:.2f} ± {1.96 * curve.standard_error[at]:.2f}",
            f"{curve.maximal[at]:.1f}",
        ]
        for at, size in enumerate(curve.infected)
        if size in (1, 2, 5) or size % 10 == 0
    ]
    print(f"{scenario}, {samples:,} crusades; ± is a 95% interval.")
    common.print_table(["infected", "mgr", "EGR", "MGR"], rows)
    peak = curve.expected.argmax()
    print(f"EGR peaks at {curve.expected[peak]:.1f}, with {curve.infected[peak]} infected.")
    early = curve.infected <= model.peak_size
    under = curve.expected <= model.recurrence.alpha * curve.infected
    over = curve.expected[early] >= model.lower_recurrence.alpha * curve.infected[early]
    print(f"EGR is under the line of Theorem 5.4 at {under.sum()} of {len(under)} sizes,")
    print(f"and over that of Proposition 5.1 at {over.sum()} of the {len(over)} that it covers.")

    figure, (ax,) = style.new_figure()
    for rates, name, colour in (
        (curve.maximal, "maximal (MGR)", style.BLUE),
        (curve.expected, "expected (EGR)", style.GREEN),
        (curve.minimal, "minimal (mgr)", style.VERMILION),
    ):
        ax.plot(curve.infected, rates, color=colour, label=name)
    for recurrence, end, name, line in (
        (model.recurrence, curve.maximal.max() / model.recurrence.alpha, "upper", "--"),
        (model.lower_recurrence, model.peak_size, "lower", ":"),
    ):
        sizes = np.array([1, end])
        label = f"the {name} budget's line"
        ax.plot(sizes, recurrence.alpha * sizes, line, color=style.GREY, label=label)
    ax.set(xlabel="infected", ylabel="growth rate", title="G(100, 0.1), p = 0.5")
    ax.legend()
    options.out.mkdir(parents=True, exist_ok=True)
    style.save_figure(figure, options.out / "growth-rates.png")


if __name__ == "__main__":
    main()
