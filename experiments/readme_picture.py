"""The README's picture: one typical outbreak under three policies."""

from __future__ import annotations

from collections.abc import Sequence

import stochfire as sf
from experiments import common
from stochfire.evaluation.suite import suite_scenario
from stochfire.model.episode import streams_of
from stochfire.model.policy import replay
from stochfire.viz import style


def main(arguments: Sequence[str] | None = None) -> None:
    """Draw the end of the episode whose outcomes are nearest to the means."""
    flags = common.parser(__doc__).parse_args(arguments)
    scenario = suite_scenario("geometric")
    results = sf.evaluate(scenario, ["cut", "risk", "lookahead"], 40, workers=flags.workers)
    episode = results._course().replay.episode
    figure, panels = style.new_figure(columns=3, size=(2.9, 2.8))
    for name, ax in zip(results, panels, strict=True):
        *_, last = replay(scenario, sf.make_policy(name), streams_of(0), episode)
        sf.viz.plot_state(last, ax).get_legend().remove()
        ax.set_title(f"{name}: {last.ever_infected} infected")
    key = panels[-1].get_legend_handles_labels()
    figure.legend(*key, loc="outside lower center", ncols=3, frameon=False, markerscale=2.5)
    flags.out.mkdir(parents=True, exist_ok=True)
    style.save_figure(figure, flags.out / "outbreak.png")


if __name__ == "__main__":
    main()
