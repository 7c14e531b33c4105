import pytest

import stochfire as sf

KARATE = sf.Scenario("karate", 0.3, budget=2, infected=[16])


def test_functions_are_found_by_module_and_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_plugin.py").write_text("def last(state):\n    return state.frontier[-1:]\n")
    info = tmp_path / "their_plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: their-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[stochfire.policies]\nlatest = their_plugin:last\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert sf.recommend(KARATE, "their_plugin:last") == sf.recommend(KARATE, "latest") == [6]
    with pytest.raises(sf.InputError, match="Did you mean 'last'"):
        sf.make_policy("their_plugin:lats")


def test_policies_of_one_name_are_kept_apart():
    results = sf.evaluate(KARATE, [lambda state: [], lambda state: state.frontier[:2]], 5)
    assert [(name, results[name].doses.max()) for name in results] == [
        ("<lambda>", 0),
        ("<lambda> #2", 2),
    ]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("rsik", "Did you mean 'risk'"),
        ("no_such_module:f", "Cannot import"),
        ("tree(rot=1)", "Its options are: root"),
        ("tree(root=exit(1))", "Cannot read the options"),
        (3, "not a policy"),
        ([], "No policy"),
        (lambda state: [1, 2, 3], "overspends: it chose 3 nodes in round 0"),
        (lambda state: [99], "no node 99"),
        (lambda state: None, "Return a list"),
    ],
)
def test_a_bad_policy_is_explained(policy, message):
    with pytest.raises(sf.StochfireError, match=message):
        sf.evaluate(KARATE, policy, 2)
