"""The page in Chromium, with a real mouse and keyboard."""

import json
import re

import pytest
from browser import CHROMIUM, DRIVER, chromium, settle, wait_for
from generated import plant

from bnfta import Event, Gate, Model, copy_example, save
from bnfta.cli.program import run

selenium = pytest.importorskip("selenium.webdriver")
Keys = selenium.Keys
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="Chromium or its driver is not installed")


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


class User:
    def __init__(self, browser):
        self.browser = browser

    def visit(self, address):
        self.browser.get(address)
        settle(self.browser)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def click(self, selector):
        self.find(selector).click()
        settle(self.browser)

    def press(self, *keys):
        for key in keys:
            selenium.ActionChains(self.browser).send_keys(key).perform()
            settle(self.browser)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((part) => part.textContent)"
        return self.browser.execute_script(script, selector)

    @property
    def drawn(self):
        return {title.split("\n")[0] for title in self.texts("[data-item] > title")}


@pytest.fixture
def user(browser, serve):
    yield User(browser)
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_clicking_gives_the_numbers_of_the_command(user, serve, tmp_path, capsys):
    (file,) = copy_example("cooling", tmp_path)
    user.visit(serve(file).address)

    def fill():
        return user.find("[data-item=PumpB] > path:not([fill=none])").get_attribute("fill")

    user.click("#viewer [data-observe=NoFlow][data-state=failed]")
    before = fill()
    user.click("#viewer [data-observe=Grid][data-state=ok]")
    assert fill() != before
    command = ["diagnose", str(file), "--given", "NoFlow", "--given", "Grid=ok"]
    run([*command, "--format", "json", "--explanations", "5", "--inspections", "5"])
    answer = json.loads(capsys.readouterr().out)
    rows = {(row["event"], row["alpha"]): row for row in answer["rows"] if row["kind"] == "event"}
    causes = user.texts("[data-group=first] .who > .link")
    assert causes == list(dict.fromkeys(name for name, _ in rows))[:8]

    def compare(column, alpha):
        for name in causes:
            text, bounds = user.texts(f"[data-row={name}] td.{column} .figure > *")
            ends, row = [float(end) for end in re.findall(r"[\d.e-]+", text)], rows[name, alpha]
            assert [ends[0], ends[-1]] == pytest.approx([row["lower"], row["upper"]], rel=0.05)
            assert bounds == row["bounds"]

    compare("core", 1)
    compare("range", 0)
    run(command)
    printed = next(line for line in capsys.readouterr().out.splitlines() if f" {causes[0]} " in line)
    assert re.split(r"\s{2,}", printed)[-3:] == user.texts(f"[data-row={causes[0]}] .figure > span")
    assert user.texts("#explanations td:first-child") == [row["event"] for row in answer["explanations"]]
    assert user.texts("#inspections .link") == [row["event"] for row in answer["inspections"]]
    user.find("#alpha").send_keys(Keys.RIGHT)
    settle(user.browser)
    compare("range", 0.1)

    assert user.browser.current_url.endswith("/?given=NoFlow%3Dfailed&given=Grid%3Dok&alpha=0.1")
    user.visit(user.browser.current_url)
    compare("range", 0.1)

    user.click("#viewer [data-observe=Blackout][data-state=failed]")
    assert user.texts(".conflict") == ["Grid=ok", "Blackout=failed"] and not user.texts(".figure")
    user.click(".conflict")
    assert user.texts(".chip") == ["NoFlow=failed", "Blackout=failed"] and user.texts(".figure")


def test_keyboard_what_if_report_and_reload_keep_text_as_text(user, serve, tmp_path):
    label, name = '<img src=x onerror="document.title=1"> & <b>', 'A<i>"1'
    events = [Event(name, 0.1, label=label), Event("B", 0.2)]
    save(Model(name="m", events=events, gates=[Gate("T", "or", [name, "B"])]), file := tmp_path / "m.yaml")
    user.visit(serve(file).address)
    user.press("/", "onerror", Keys.ENTER)
    assert user.texts("#details > p")[0] == label and not user.texts("i, b, img:not([data-plot])")
    wait_for(user.browser, "document.querySelector('img[data-plot]').naturalWidth")
    assert user.texts("#importance .figure > span")[-1] == "0.8"
    user.press(Keys.UP, "f")
    assert user.texts(".chip") == ["T=failed"] and user.texts("#states .core span span") == ["0.357"]
    user.find("[data-set]").send_keys("0.5", Keys.ENTER)
    settle(user.browser)
    assert user.texts("#states .core span span") == ["0.833"]

    user.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    user.click("#report")
    selenium.support.wait.WebDriverWait(user.browser, 100, 0.05).until(lambda _: (tmp_path / "m.html").exists())
    assert "0.833" in (tmp_path / "m.html").read_text(encoding="utf-8")

    file.write_text(file.read_text().replace("0.2", "0.25"))
    wait_for(user.browser, "document.querySelector('#states .core span span')?.textContent === '0.8'")


def test_a_large_tree_opens_folded_and_can_be_searched_moved_and_zoomed(user, serve, tmp_path):
    save(plant(100), file := tmp_path / "plant.yaml")
    user.visit(serve(file).address)
    assert {"top", "unit0", "unit9"} <= user.drawn and "e7_1" not in user.drawn
    user.press("/", "e7_1", Keys.ENTER)
    assert "e7_1" in user.drawn and "e2_1" not in user.drawn
    user.press(" ", " ")
    assert user.texts(".chip") == ["e7_1=ok"]

    def place():
        return user.browser.execute_script("return document.querySelector('.selected').getBoundingClientRect()")

    before = place()
    selenium.ActionChains(user.browser).drag_and_drop_by_offset(user.find("#viewer"), 40, -30).perform()
    assert (place()["x"] - before["x"], place()["y"] - before["y"]) == pytest.approx((40, -30), abs=1)
    user.click("#zoom-in")
    assert place()["width"] / before["width"] == pytest.approx(1.25, rel=0.01)
    user.click("#fit")
    user.click("[data-fold=top]")
    assert "top" in user.drawn and "unit0" not in user.drawn


@pytest.mark.parametrize(
    ("example", "clicks"),
    [
        ("cooling", ["[data-observe=NoFlow]", "[data-fold=Blackout]", "[data-observe=NoFlow]", "[data-fold=Blackout]"]),
        ("overheating", ["text[data-observe]", "text[data-observe][aria-pressed=false]"]),
    ],
)
def test_a_picture_changed_in_place_is_the_one_drawn_afresh(user, serve, tmp_path, example, clicks):
    def parts():
        return user.browser.execute_script(
            """return [...document.querySelectorAll("#viewer svg *")].map((part) => JSON.stringify([
              part.closest("[data-item]")?.dataset.item, part.tagName, part.firstElementChild ? "" : part.textContent,
              [...part.attributes].map(({ name, value }) => `${name}=${value}`).sort()])).sort()"""
        )

    user.visit(serve(copy_example(example, tmp_path)[0], alpha=1).address)
    for selector in [*clicks, "[data-observe][aria-pressed=false]"]:
        user.click(f"#viewer {selector}")
    patched = parts()
    user.visit(user.browser.current_url)
    assert user.texts(".chip") and patched == parts()


def test_an_observation_keeps_its_time_in_a_model_that_has_none(user, serve, tmp_path):
    events = [Event("A", rate=1e-3), Event("B", rate=1e-3)]
    save(Model(name="m", events=events, gates=[Gate("T", "and", ["A", "B"])]), file := tmp_path / "m.yaml")
    user.visit(serve(file).address + "&time=300")
    user.click("#viewer [data-observe=A][data-state=ok]")
    user.visit(user.browser.current_url.replace("time=300", "time=800"))
    assert user.texts("[data-row=A] .core span span") == ["0.393"]  # 1 - exp(-0.5)


def test_an_undated_observation_shows_its_time_while_another_is_shown(user, serve, tmp_path):
    user.visit(serve(copy_example("cooling", tmp_path)[0], alpha=1).address + "&given=PumpA&time=500")
    assert user.texts(".chip") == ["PumpA=failed@1000"] and "failed@1000" in user.texts("[data-item=PumpA]")[0]
    user.click(".chip")
    assert not user.texts(".chip")
