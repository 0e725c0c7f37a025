"""The HTML player, in headless Chromium and Firefox."""

import re
import shutil
import subprocess
import threading

import plotnine as p9
import pytest
from playwright.sync_api import expect, sync_playwright
from samples import wave, xy

from plotnine_vw import animate_outcomes, geom_spaghetti

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
TITLE = '"></title><script>window.injected = 1</script><b>& \\$count'
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on PATH")


@pytest.fixture(scope="module")
def animation():
    plot = xy(wave(30)) + geom_spaghetti() + p9.labs(title=TITLE)
    return animate_outcomes(plot, n_frames=4, fps=10, tween=2)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture(autouse=True)
def closing_pages(browser):
    yield
    for context in browser.contexts:
        context.close()


@pytest.fixture
def visit(animation, browser, tmp_path):
    def load(motion="reduce"):
        animation.save(tmp_path / "a.html", dpi=40)
        page = browser.new_page(reduced_motion=motion)
        page.on("request", lambda request: load.requests.append(request.url))
        page.goto((tmp_path / "a.html").as_uri())
        return page, page.locator("output")

    load.requests = []
    return load


def test_it_plays_and_pauses(visit):
    page, counter = visit("no-preference")
    expect(counter).not_to_have_text("1 / 4")
    page.get_by_role("button", name="Pause").click()
    held = counter.text_content()
    page.wait_for_timeout(200)
    assert counter.text_content() == held


def test_reduced_motion_starts_paused_and_steps_go_from_draw_to_draw(visit):
    page, counter = visit()
    page.wait_for_timeout(200)
    first = page.locator("img").get_attribute("src")
    assert counter.text_content() == "1 / 4"
    page.get_by_role("button", name="Step forward").click()
    assert counter.text_content() == "2 / 4"
    assert page.locator("img").get_attribute("src") != first
    page.get_by_role("button", name="Step back").click()
    assert page.locator("img").get_attribute("src") == first


def test_keys_work_on_opening_the_file(visit):
    page, counter = visit()
    for key, draw in (("ArrowLeft", 4), ("Home", 1), ("Tab", 1), ("ArrowRight", 2), ("End", 4)):
        page.keyboard.press(key)
        assert counter.text_content() == f"{draw} / 4"
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()


def test_space_plays_after_a_click_on_back(visit):
    page, _ = visit()
    page.get_by_role("button", name="Step back").click()
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()


def test_the_slider_and_the_counter_agree_after_the_browsers_back(visit):
    page, counter = visit()
    page.locator("input").fill("3")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(100)
    assert counter.text_content() == f"{page.locator('input').input_value()} / 4"


def test_users_text_stays_text_and_nothing_is_fetched(visit):
    page, _ = visit()
    assert page.title() == page.locator("img").get_attribute("alt") == TITLE
    assert page.evaluate("window.injected") is None
    assert [url for url in visit.requests if not url.startswith("data:")] == [page.url]


def test_two_players_in_a_notebook_keep_apart(animation, browser):
    page = browser.new_page(reduced_motion="reduce")
    page.set_content(2 * animation._repr_html_())
    page.get_by_role("button", name="Step forward").last.click()
    assert page.locator("output").all_text_contents() == ["1 / 4", "2 / 4"]


@pytest.mark.parametrize(("elapsed", "frame", "draw"), [(150, 4, 1), (185, 5, 2)])
def test_a_pause_rests_on_the_nearest_draw(animation, browser, elapsed, frame, draw):
    fragment = animation._repr_html_()
    frames = re.findall(r'data:image/png[^"]+', fragment)
    page = browser.new_page(reduced_motion="reduce")
    page.clock.install(time=0)
    page.clock.pause_at(1000)
    page.set_content(fragment)
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(elapsed)
    assert frames.index(page.locator("img").get_attribute("src")) == frame
    page.get_by_role("button", name="Pause").click()
    assert frames.index(page.locator("img").get_attribute("src")) == 3 * draw
    assert page.locator("output").text_content() == f"{draw + 1} / 4"
    page.get_by_role("slider").fill("4")
    assert page.locator("img").get_attribute("src") == frames[-1]


def test_in_a_notebook_it_takes_neither_focus_nor_keys(animation, browser):
    page = browser.new_page(reduced_motion="reduce")
    page.set_content(animation._repr_html_())
    page.keyboard.press("ArrowRight")
    assert page.evaluate("document.activeElement.tagName") == "BODY"
    assert page.locator("output").text_content() == "1 / 4"
    page.locator("img").click()
    page.keyboard.press("ArrowRight")
    assert page.locator("output").text_content() == "2 / 4"


def test_controls_suit_a_finger_on_a_phone(visit):
    page, _ = visit()
    page.set_viewport_size({"width": 320, "height": 600})
    boxes = [control.bounding_box() for control in page.locator("button, input").all()]
    assert [min(box["width"], box["height"]) >= 44 for box in boxes] == [True] * 4
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_the_controls_stay_in_view_on_a_phone_held_sideways(visit):
    page, _ = visit()
    page.set_viewport_size({"width": 740, "height": 340})
    boxes = [control.bounding_box() for control in page.locator("button, input").all()]
    assert max(box["y"] + box["height"] for box in boxes) <= 340


def test_it_runs_in_a_notebook_that_is_exported_to_html(animation, browser):
    from nbconvert import HTMLExporter
    from nbformat import v4

    output = v4.new_output("display_data", {"text/html": animation._repr_html_()})
    notebook = v4.new_notebook(cells=[v4.new_code_cell("animation", outputs=[output])])
    page = browser.new_page()
    page.route("**/*", lambda route: route.abort())  # the template's own scripts
    page.set_content(HTMLExporter().from_notebook_node(notebook)[0])
    expect(page.locator("output")).not_to_have_text("1 / 4")
    page.get_by_role("slider").fill("3")
    page.get_by_role("button", name="Step forward").click()
    assert page.locator("output").text_content() == "4 / 4"
    assert page.evaluate("window.injected") is None


# Playwright cannot drive a stock Firefox, so the page tries itself and prints what it saw.
SELF_TEST = """<script>
const counter = document.querySelector("output"), seen = [];
new MutationObserver((_, observer) => {
  observer.disconnect();
  seen.push("played");
  for (const key of ["Home", "ArrowRight", "End"]) {
    document.body.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    seen.push(counter.textContent);
  }
  document.querySelector('[data-action="back"]').click();
  dump(`SEEN ${[...seen, counter.textContent]}\\n`);
}).observe(counter, {childList: true});
</script>"""


@pytest.mark.slow
@pytest.mark.skipif(not FIREFOX, reason="needs Firefox on PATH")
def test_it_plays_and_steps_in_firefox(animation, tmp_path):
    animation.save(page := tmp_path / "a.html", dpi=40)
    page.write_text(page.read_text("utf-8") + SELF_TEST, "utf-8")
    (tmp_path / "user.js").write_text('user_pref("browser.dom.window.dump.enabled", true);')
    command = [FIREFOX, "--headless", "--offline", "--profile", tmp_path, page.as_uri()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as firefox:
        (watchdog := threading.Timer(90, firefox.kill)).start()
        seen = next((line for line in firefox.stdout if line.startswith("SEEN")), "")
        watchdog.cancel()
        firefox.kill()
    assert seen == "SEEN played,1 / 4,2 / 4,4 / 4,3 / 4\n"
