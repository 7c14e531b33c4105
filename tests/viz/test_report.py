import shutil

import networkx as nx
import pytest

import stochfire as sf

HOSTILE = "</script><script>window.ran = true</script>"
QUIET = ["background-networking", "component-update", "sync", "quic"]

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("install Chromium to test the report in a browser")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=[f"--disable-{x}" for x in QUIET]
        )


@pytest.fixture
def visit(browser):
    """Opens a file, and afterwards holds it to a clean console and no further request."""
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda sent: sent.is_navigation_request() or complaints.append(sent))

    def open_(path):
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert page.evaluate("performance.getEntriesByType('resource').length") == 0
        return page

    yield open_
    page.close()
    assert complaints == []


def test_the_slider_and_the_button_move_the_picture(visit, command, tmp_path):
    line = "compare grid:9x9 --p 0.5 --budget 1 --infected (4,4) --policies none,risk --episodes 30"
    command(line, "--bound", "--output", tmp_path / "grid.json")
    assert command("report", tmp_path / "grid.json").out.strip() == str(tmp_path / "grid.html")
    results, page = sf.load_results(tmp_path / "grid.json"), visit(tmp_path / "grid.html")

    def infected():
        return [each.locator(".infectious").count() for each in page.locator("figure").all()]

    assert page.inner_text("h1").startswith(f"risk leaves {results['risk'].mean} infected")
    assert "Lower bound" in page.inner_text("main")
    episode = results._course().replay.episode
    assert infected() == [results["risk"].infected[episode], 81]
    columns = page.evaluate(
        "new Set([...document.querySelectorAll('rect')].map((r) => r.x.baseVal.value)).size"
    )
    assert columns == 9
    page.locator("#round").fill("0")
    assert infected() == [1, 1]
    page.click("#play")
    page.locator("#clock", has_not_text="Round 0 ").wait_for()
    page.locator("#round").fill("6")
    assert (page.inner_text("#play"), infected()[0] < infected()[1]) == ("Play", True)
    page.locator("select").first.select_option("none")
    assert infected()[0] == infected()[1]


def test_names_stay_text(visit, tmp_path):
    graph = nx.Graph(
        [("source", HOSTILE), (HOSTILE, "<script>"), ("source", "東京 $x^$")], name=HOSTILE
    )
    scenario = sf.Scenario(graph, 1, infected=["source"])
    plan = sf.plan(scenario, "degree", doses=1)
    results = sf.evaluate(scenario, {HOSTILE: plan, "_東京 $x^$": "none"}, 3)
    for subject in (results, plan):
        sf.viz.save_report(subject, tmp_path / "page.html", results)
        page = visit(tmp_path / "page.html")
        assert page.evaluate("[window.ran ?? false, document.scripts.length]") == [False, 2]
        assert set(page.locator("rect title").all_text_contents()) == set(graph)
        assert page.locator("option").first.text_content() == HOSTILE
        assert "<script>" not in subject._repr_html_()
    assert page.inner_text(".nodes li") == HOSTILE
    assert "<script>" not in scenario._repr_html_() + scenario.network._repr_html_()


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        (
            "plan karate --p 0.3 --recovery 1 --infected 16 --doses 2",
            "A plan of 2 doses leaves 1.0",
        ),
        ("budget karate --p 0.3 --num-infected 1 --threshold 5", "risk needs 2 doses a round"),
        ("compare ba:n=3000,m=2 --p 0.1 --num-infected 1 --episodes 1 --policies none", "3,000"),
    ],
)
def test_each_command_leads_with_its_answer(visit, command, tmp_path, line, answer):
    assert command(line, "--report", tmp_path / "page.html").status == 0
    page = visit(tmp_path / "page.html")
    assert answer in page.inner_text("h1")
    assert 0 < page.locator("figure").first.locator("rect").count() <= 480


def test_a_bad_path_or_file_is_refused_before_any_work(command, tmp_path):
    (tmp_path / "other.json").write_text("[]")
    assert "not a stochfire results file" in command("report", tmp_path / "other.json").err
    run = command("compare karate --p 1 --infected 0 --report", tmp_path / "other.json")
    assert ("End the name in .html" in run.err, run.out) == (True, "")
