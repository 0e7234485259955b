"""The pages as a browser shows them."""

import io
from dataclasses import replace

import matplotlib.image
import pytest

from ictus import report
from support.browser import find_chromium, open_browser
from support.long_flags import looped_recording, store_detection

pytestmark = pytest.mark.skipif(not find_chromium(), reason="needs chromium on PATH")

MARKUP = "\"'></script></title><img id=made src=x onerror=made=1>{{7*7}}"
KINDS = ["flags", "evaluation", "database"]
VIEW = "document.querySelector('.timeline .box svg').getAttribute('viewBox').split(' ').map(Number)"


@pytest.fixture(scope="module")
def browser():
    with open_browser() as browser:
        yield browser


@pytest.fixture(scope="module")
def pages(hour, evaluation, tmp_path_factory):
    """A page of each kind, in which every name that a user chooses is markup."""
    folder, (found, truth) = tmp_path_factory.mktemp("pages"), hour
    names = {"seizure": MARKUP, "artefact": "artefact"}
    flags = [
        replace(
            flag,
            detector=names.get(flag.detector, flag.detector),
            label=flag.label + MARKUP,
            channels=(MARKUP, *flag.channels),
            notes=(MARKUP,),
        )
        for flag in found.events
    ]
    found = replace(
        found,
        models=[model.replace(name=names[model.name]) for model in found.models],
        scores={names[name]: scores for name, scores in found.scores.items()},
        events=flags,
    )
    recording = looped_recording(3600, ["F7-T7", "T8-P8", MARKUP])
    recording.name = MARKUP + "\udcff"
    overall = evaluation.overall.replace(kinds={MARKUP: {MARKUP: 1}})
    named = {
        "subjects": {MARKUP: overall},
        "skipped": {MARKUP: MARKUP},
        "detector": {MARKUP: MARKUP},
    }
    database = store_detection(folder / "flags.db", found, board=MARKUP, note=MARKUP)
    return {
        "flags": report(found, folder / "a.html", recording=recording, truth=truth),
        "evaluation": report(evaluation.replace(overall=overall, **named), folder / "b.html"),
        "database": report(database, folder / "c.html"),
    }


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_asks_for_nothing_keeps_names_as_text_and_fits_a_phone(browser, pages, kind):
    browser.open(pages[kind], width=360)
    assert [url for url in browser.requests if url != "data:,"] == [pages[kind].as_uri()]
    assert browser.problems == []
    assert browser.value("typeof made") == "undefined"
    text = browser.value("document.body.innerText")
    assert MARKUP in text
    assert "research software, not a medical device" in text
    assert browser.value("document.documentElement.scrollWidth") == 360
    links = "[...document.links].filter(link => !document.querySelector(link.hash)).length"
    assert browser.value(links) == 0


def test_without_script_a_flag_is_painted_at_its_time(browser, pages, hour):
    browser.open(pages["flags"], script=False)
    assert browser.box(".controls")["width"] == 0
    track = browser.box(".timeline svg[aria-label=Flags]")
    picture = matplotlib.image.imread(io.BytesIO(browser.picture()))
    row = picture[round(track["y"] + track["height"] / 2)]

    def is_red(time):
        red, green = row[round(track["x"] + track["width"] * time / 3600), :2]
        return red - green > 0.4

    seizures = [flag for flag in hour[0].events if flag.is_seizure]
    assert all(is_red(flag.onset + 15) and not is_red(flag.end + 30) for flag in seizures)


def test_it_is_dark_on_a_dark_screen_but_prints_light_and_whole(browser, pages):
    ink = "getComputedStyle(document.body).color.match(/\\d+/)[0] * 1"
    browser.open(pages["flags"], scheme="dark")
    assert browser.value(ink) > 200
    browser.open(pages["flags"], scheme="dark", media="print", width=700)
    assert browser.value(ink) < 50
    assert browser.value("document.querySelector('details table').checkVisibility()")
    assert browser.box(".panel .wide")["right"] <= 700


@pytest.mark.parametrize("kind", ["flags", "database"])
def test_dragging_zooms_and_all_brings_back_the_first_ticks(browser, pages, kind):
    browser.open(pages[kind])
    ticks = "document.querySelector('.ticks').innerText"
    first, box = browser.value(ticks), browser.box(".timeline .box")
    browser.drag(box["x"] + box["width"] / 4, box["x"] + box["width"] / 2, box["y"] + 5)
    assert browser.value(VIEW) == pytest.approx([25_000, 0, 25_000, 100], abs=200)
    assert browser.value(ticks) != first
    browser.value("document.querySelector('[data-zoom=Infinity]').click()")
    assert browser.value(ticks) == first


def test_an_events_time_zooms_the_timeline_to_it(browser, pages, hour):
    browser.open(pages["flags"])
    browser.value("document.querySelector('td.time a').click()")
    start, _, width, _ = (0.036 * value for value in browser.value(VIEW))
    assert start < hour[1][0].onset < hour[1][0].end < start + width < start + 200
