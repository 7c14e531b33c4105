import json
import os

import numpy as np
import pytest
from scipy import stats

import stochfire as sf

SCENARIO = sf.Scenario("grid:8x8", 0.4, budget=1, num_infected=2, vaccinated=[(0, 0)], recovery=0.2)


def table(results):
    return np.array(
        [[each.infected, each.doses, each.wasted, each.rounds] for each in results.values()]
    )


@pytest.mark.parametrize("scenario", [SCENARIO, SCENARIO.replace(recovery=1)])
def test_results_do_not_depend_on_workers_order_or_the_number_of_episodes(scenario):
    names = ["none", "random", "risk"]
    alone = table(sf.evaluate(scenario, names, 3000, seed=9, workers=1))
    assert np.array_equal(alone, table(sf.evaluate(scenario, names, 3000, seed=9, workers=5)))
    assert np.array_equal(alone[::-1, :, :7], table(sf.evaluate(scenario, names[::-1], 7, seed=9)))
    assert not np.array_equal(alone, table(sf.evaluate(scenario, names, 3000, seed=10)))


def test_all_policies_meet_the_same_worlds():
    results = sf.evaluate(SCENARIO, ["none", "random", "cut"], 500)
    assert (results["cut"].infected <= results["none"].infected).all()
    assert (results["random"].infected <= results["none"].infected).all()


def test_the_summary_is_that_of_a_paired_t_test():
    results = sf.evaluate(SCENARIO, {"a": "cut", "b": "risk", "c": "risk"}, 400)
    best, twin, worst = results.summary()
    paired = stats.ttest_rel(results["a"].infected, results["b"].infected).confidence_interval()
    gap = worst["difference_from_best"]
    assert (gap["low"], gap["high"]) == pytest.approx(tuple(paired))
    assert (best["policy"], twin["significant"], worst["significant"]) == ("b", False, True)
    assert worst["percentile_95"] == np.percentile(results["a"].infected, 95)
    assert worst["seconds_per_decision"] > 0


def test_a_saved_result_opens_whole(tmp_path):
    results, path = sf.evaluate(SCENARIO, episodes=20, seed=3), tmp_path / "results.json"
    results.save(path)
    loaded = sf.load_results(path)
    assert np.array_equal(table(loaded), table(results))
    assert (loaded.seed, loaded.summary()) == (3, results.summary())
    assert loaded.settings["network"]["fingerprint"] == SCENARIO.network.fingerprint
    assert loaded.settings["vaccinated"] == [[0, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"format": "other"}, "not a stochfire results file"),
        ({"episodes": 6}, "damaged"),
        ({"policies": {"risk": {}}}, "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused(tmp_path, change, message):
    path = tmp_path / "results.json"
    sf.evaluate(SCENARIO, episodes=5).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(sf.FileError, match=message):
        sf.load_results(path)


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "results.json"
    path.write_text("earlier")
    results = sf.evaluate(SCENARIO, episodes=5)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sf.FileError, match="No space left"):
        results.save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]
