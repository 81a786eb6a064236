"""Both kinds of report, in a real browser."""

import shutil

import pytest

import rsel

pytestmark = pytest.mark.outside
HOSTILE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("google-chrome", "chromium"))))
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


def text_of(browser, path):
    """Also checks that the page is silent, needs nothing, and fits a phone and a sheet of paper."""
    page, events = browser.new_page(viewport={"width": 390, "height": 800}), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [path.as_uri()]
    assert page.evaluate("document.scripts.length") == 1
    assert page.locator("figure svg").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    return page.inner_text("body")


def write_study(folder, **keys):
    folder.write(
        "m.py", "def f(mean, rng):\n    return {'cost': rng.normal(mean), 'b': rng.random()}"
    )
    names = [HOSTILE, "门诊\x1b[0m\x07", "a_long_name" * 12]
    designs = {name: {"mean": mean} for mean, name in enumerate(names)}
    problem = {"python": "m.py:f", "designs": designs, "goal": "min", "output": "cost"}
    folder.write("study.yaml", {"problem": problem | {"units": "<b>€"}, "delta": 0.5} | keys)
    folder.run()
    return folder.result("report.html")


def test_a_decisions_report(browser, folder):
    text = text_of(browser, write_study(folder, comparisons={"kind": "control", "control": 2}))
    assert (
        text.index(f"Choose {HOSTILE}.")
        < text.index("than the control, 门诊")
        < text.index("Promise")
    )
    assert "within 0.5 <b>€ of the best" in text


def test_a_report_of_macroreplications(browser, folder):
    text = text_of(browser, write_study(folder, macroreplications=5, sweep={"delta": [0.5, 1]}))
    assert text.index("What was asked") < text.index(f"{HOSTILE} wins most often")


def test_a_report_of_ten_thousand_designs(browser, tmp_path):
    def simulate(design, rng, count):
        gap = abs(design["x"] - 30) + abs(design["y"] - 60)
        return {"cost": rng.normal(gap, 1, count), "wait": rng.normal(design["x"], 1, count)}

    designs = [{"x": x, "y": y} for x in range(100) for y in range(100)]
    limit = {"wait": {"max": 25.5, "tolerance": 0.3}}
    asked = {"goal": "min", "output": "cost", "delta": 0.5, "constraints": limit}
    page = rsel.select(simulate, designs, batch=10, **asked).report(tmp_path / "report.html")
    assert "Choose x=25, y=60." in text_of(browser, page)
    assert page.stat().st_size < 1_000_000


def test_the_table_sorts_and_fits_a_phone_and_a_point_shows_its_design(browser, tmp_path):
    def simulate(staff, rng):
        return {
            "cost": rng.normal(100 * staff),
            "wait": rng.normal(60 / staff),
            "idle": rng.random(),
        }

    asked = {
        "goal": "min",
        "output": "cost",
        "delta": 5,
        "constraints": {"wait": {"max": 18, "tolerance": 1}},
    }
    result = rsel.select(simulate, [{"staff": staff} for staff in range(1, 7)], **asked)
    address = result.report(tmp_path / "report.html").as_uri()
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto(address)
    assert page.locator("table").count() == 1
    (wait := page.locator("th", has_text="wait")).click()
    box = wait.bounding_box()
    assert box["x"] + box["width"] <= 390
    names = page.locator("td:first-child").all_inner_texts()
    assert [name.split()[0] for name in names] == [f"staff={staff}" for staff in range(6, 0, -1)]
    (point := page.locator("figure g:has(> title)").first).hover()
    assert point.evaluate(
        "each => each.matches(':hover') && each.firstElementChild.textContent"
    ).startswith("staff=4")

    plain = browser.new_context(java_script_enabled=False).new_page()
    plain.goto(address)
    assert "staff=4" in plain.locator("td:first-child").first.inner_text()
