from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import stochfire as sf
from stochfire_agents import TrainConfig
from stochfire_agents.charts import Charts
from stochfire_agents.trials import Trial


def test_the_charts_by_round_show_a_typical_scenario(karate, tmp_path):
    scenarios = [karate.replace(p=0, num_infected=count) for count in (1, 30, 15)]
    trial = Trial(scenarios, TrainConfig(), "validation", 3)
    Charts(tmp_path, trial, {}).add_replays(sf.make_policy("risk"))
    events = EventAccumulator(str(tmp_path / "agent")).Reload()
    assert events.Scalars("by_round/infected")[0].value == 15
