"""The player, in headless browsers, shows the states that the table has."""

import json
import re
from importlib.resources import files

import pytest

import analytic
import copolymer
from copolymer import InputError, Step, Template
from gillespie import UnfinishedWarning, replay
from tests.browsers import fits_the_width
from tests.petals import TANGLED
from tests.replay_cases import CASES, NTC, STC, reread
from validation import write_player
from validation.inspection import player
from validation.inspection.step_roles import joined_states, peeling_step, side_states

LONG = Template.random(90, seed=2)
# Reads what is on the screen, then presses Step, up to a number of times.
STEP_THROUGH = """
const all = (selector) => [...document.querySelectorAll(selector)];
const letters = (selector) => all(selector).map(
  (group) => [Number(group.dataset.site), group.querySelector(".letter").textContent]);
const sites = (selector) => letters(selector).map(([site]) => site);
return JSON.stringify(Array.from({length: arguments[0]}, () => {
  const seen = Object.fromEntries(all("dd").map((field) => [field.id.slice(4), field.textContent]));
  Object.assign(seen, {
    template: letters(".template"), beads: letters(".monomer"), transit: sites(".transit"),
    wrong: sites(".wrong"), bound: sites(".bound"),
    lit: all("#petal .wide .now > title").map((title) => title.textContent.split(":")[0]),
    shared: all(".shared").map((box) => box.textContent),
    fired: all(".fired").map((arrow) => [arrow.textContent, Number(arrow.dataset.angle)]),
  });
  document.getElementById("step").click();
  return seen;
}));
"""


@pytest.fixture
def show(browser, tmp_path):
    def open_page(trajectory):
        write_player(trajectory, tmp_path / "run.html")
        browser.get((tmp_path / "run.html").as_uri())
        return browser

    return open_page


def step_through(page, count):
    return json.loads(page.execute_script(STEP_THROUGH, count))


def text(page, name):
    return page.find_element("id", name).text


def number(page):
    return int(text(page, "now-number").replace(",", ""))


def assert_draws(seen, trajectory, copy, transit):
    """`transit` is the site and letter of the monomer in a petal, if there is one."""
    beads = dict(enumerate(copy, 1)) | dict(transit)
    template, view = trajectory.template.sequence, [site for site, _ in seen["template"]]
    assert len(view) == min(25, len(template)) and max(len(beads), 1) in view
    assert seen["template"] == [[site, template[site - 1]] for site in view]
    assert seen["beads"] == [[site, beads[site]] for site in view if site in beads]
    assert seen["transit"] == [site for site, _ in transit]
    right = dict(
        zip(trajectory.model.template_letters, trajectory.model.copy_letters, strict=False)
    )
    assert seen["wrong"] == [s for s, letter in seen["beads"] if letter != right[template[s - 1]]]
    assert seen["length"] == str(len(copy))


@pytest.mark.parametrize("name", CASES)
def test_stepping_shows_each_row_of_the_table(show, name):
    trajectory = replay(*CASES[name], 1, 3, engine="direct", events=(None, 120))
    start, *screens = step_through(show(trajectory), len(trajectory.table) + 1)
    assert (start["number"], start["beads"]) == ("0", [])
    for seen, (row, copy, stage) in zip(screens, reread(trajectory), strict=True):
        transit = [] if stage in ("completed", "released") else [(row.site, row.monomer)]
        assert_draws(seen, trajectory, copy, transit)
        assert (seen["number"], seen["state"]) == (str(row.event), stage)
        assert seen["step"] == f"{row.step} {row.direction}"
        assert seen.get("f", "") == str(getattr(row, "f", ""))
        assert float(seen["time"]) == pytest.approx(row.time, rel=1e-8)
        if transit:
            assert seen["lit"] == [f"{row.step} {row.direction}", stage]
        sites = [site for site, _ in seen["beads"]]
        peeled = sites[-2:] if transit else sites[-1:]
        held = peeled if trajectory.model.mechanism in ("stc", "proofreading") else sites
        assert seen["bound"] == ([] if stage == "released" else held)


def renamed(model):
    steps = [
        Step(f"step {n}", s.source, s.target, s.forward, s.backward)
        for n, s in enumerate(model.steps)
    ]
    return copolymer.custom(steps)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (renamed(STC), "step 2"),
        (renamed(CASES["proofreading"][0]), "step 4"),
        (analytic.coarse_grain(STC), "add"),
        (copolymer.stc([[1, 1], [1, 1]], 1), "tail"),
        (renamed(NTC), None),
        (analytic.coarse_grain(NTC), None),
        (TANGLED, None),
    ],
)
def test_the_copy_peels_off_at_the_step_that_breaks_the_previous_pair(model, name):
    assert getattr(peeling_step(model), "name", None) == name


def test_shared_states_and_the_step_that_fired_are_shown(show):
    steps = [
        Step("move", "start", "post", 2, 1),
        Step("bind", "post", "bound", 1, 1),
        Step("join", "bound", "end", 2, 0.5),
    ]
    model = copolymer.custom(
        steps, shared_states=["post"], primer=1, template_letters="12", copy_letters="12"
    )
    trajectory = replay(model, "121221", 0, 1, engine="direct")
    _, *screens, last = step_through(show(trajectory), len(trajectory.table) + 1)
    angles = {"move": (0, 180), "bind": (90, -90), "join": (0, 180)}
    for seen, row in zip(screens, trajectory.table.itertuples(), strict=False):
        assert seen["shared"] == ["post"] * (row.state == "post")
        assert seen["fired"] == [[row.step, angles[row.step][row.direction == "backward"]]]
        assert seen["lit"][0] == f"{row.step} {row.direction}"
    assert (last["fired"], last["lit"]) == ([], [])
    assert len({seen["step"] for seen in screens}) == 6


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "direct", "sites": (33, 34)},
        {"engine": "direct", "events": (900, 950)},
        {"engine": "leap", "leap_window": 1, "sites": (33, 34)},
        {"engine": "leap", "leap_window": 3},
    ],
    ids=str,
)
def test_windows_and_leap_runs_show_the_true_copy(show, options):
    # The copy climbs into the 1s, and falls out of the window again many times.
    model, template = NTC.replace(dg_backbone=-2.7), "2" * 30 + "1" * 8 + "2" * 20
    part = replay(model, template, 0, 1, **options)
    whole = replay(model, template, 0, 1, engine=part.engine, leap_window=part.leap_window)
    page, numbers = show(part), part.table.iloc[:60, 0].tolist()
    screens = step_through(page, len(numbers) + 1)
    for seen, event in zip(screens, [numbers[0] - 1, *numbers], strict=True):
        state = whole.state_at(event=event)
        assert seen["number"] == f"{event:,}"
        assert_draws(seen, part, state.copy, [(state.site, state.monomer)] if state.site else [])
        assert ("time" in seen) == ("step" in seen) == (part.engine == "direct")
    assert ("less those outside" in text(page, "coverage")) == ("sites" in options)
    assert ("leap run" in text(page, "coverage")) == (part.engine == "leap")


def test_the_keyboard_and_the_mouse(show):
    from selenium.webdriver import ActionChains, Keys

    trajectory = replay(*CASES["stc"], 1, 3, engine="direct")
    page, table = show(trajectory), trajectory.table
    last = len(table)

    def press(*keys):
        page.find_element("tag name", "body").send_keys(*keys)
        return number(page)

    assert press(Keys.LEFT, Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT) == 2
    assert press(Keys.END, Keys.RIGHT) == last
    assert press(Keys.LEFT, Keys.SHIFT, Keys.LEFT) == max(
        event for event in trajectory.coarse["event"] if event < last - 1
    )
    assert press(Keys.HOME, Keys.PAGE_DOWN) == -(-last // 20)
    press(Keys.SPACE)
    assert text(page, "play") == "Pause"
    press(Keys.SPACE)
    assert text(page, "play") == "Play"

    page.find_element("id", "goto").send_keys("40", Keys.ENTER)
    page.find_element("id", "back").click()
    assert number(page) == 39
    page.find_element("id", "scrub").click()
    assert number(page) == pytest.approx(last / 2, abs=0.01 * last + 1)

    # The run's curve spans its whole time, so a place on it is a share of that time.
    path = page.find_element("css selector", "#plot .path")
    pixel = trajectory.time / path.rect["width"]
    drag = ActionChains(page, duration=0).click_and_hold(path)
    drag.move_by_offset(-200, 0).release().move_by_offset(300, 0).perform()
    earliest, latest = table["time"].searchsorted(
        [trajectory.time / 2 - n * pixel for n in (202, 198)]
    )
    assert earliest <= number(page) <= latest
    dot = page.find_element("css selector", "#plot circle").rect
    marked = (dot["x"] + dot["width"] / 2 - path.rect["x"]) * pixel
    assert marked == pytest.approx(float(text(page, "now-time")), abs=2 * pixel)

    page.find_element("id", "speed").send_keys("5000")
    page.find_element("id", "play").click()
    page.execute_async_script(
        "const wait = () => play.textContent === 'Play' ? arguments[0]() : setTimeout(wait, 20);"
        "wait();"
    )
    assert (number(page), text(page, "now-state")) == (last, "released")


def test_names_and_letters_stay_text(show):
    step, state = "</script><img src=x onerror=alert(1)>", "<!--<script>{{ 7*7 }}&amp;\"'"
    model = copolymer.custom(
        [Step(step, "start", state, 1, 1), Step("long " * 10**4, state, "end", 2, 1)],
        template_letters="𝔸א",
        copy_letters="字𝔹",
    )
    trajectory = replay(model, "𝔸אא𝔸", 0, 1, engine="direct")
    page = show(trajectory)
    screens = step_through(page, len(trajectory.table) + 1)
    assert [f"{step} forward", state] in [seen["lit"] for seen in screens]
    assert_draws(screens[-1], trajectory, trajectory.copy, [])
    assert page.find_elements("tag name", "img") == []
    assert len(page.page_source) < 10**5


def test_an_empty_window_and_an_unfinished_run_say_so(show):
    page = show(replay(TANGLED, "1212", 0, 1, engine="direct", sites=(9, 9)))
    assert "plays none" in text(page, "coverage")
    with pytest.warns(UnfinishedWarning):
        page = show(replay(STC, LONG, 0, 1, engine="leap", leap_window=1, budget=1))
    assert "out of budget" in page.find_element("tag name", "table").text


def test_the_page_is_bounded_and_offline(tmp_path):
    model, template = CASES["one-step"][0], Template.random(25_000, seed=1)
    trajectory = replay(model, template, 0, 1, engine="direct")
    write_player(trajectory, tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text(encoding="utf-8")
    left_out = int(trajectory.events) - player.MAX_PLAYED
    assert left_out > player.MAX_PLAYED and len(page) < 4 * 10**6
    assert f"no room for the next {left_out:,}" in page
    assert re.findall(r"(?:src|href)=\S*|url\(|https?:", page) == ['href="data:,">']


def test_bad_input_is_refused(tmp_path):
    trajectory = replay(STC, "12", 0, 1)
    with pytest.raises(InputError, match="not a Trajectory"):
        write_player(trajectory.table, tmp_path / "run.html")
    for path in (tmp_path / "run.txt", tmp_path / "missing" / "run.html"):
        with pytest.raises(InputError, match="Cannot write"):
            write_player(trajectory, path)


def starter(name):
    return copolymer.load(files("validation.cli") / "starters" / f"{name}.toml")[0]


@pytest.fixture(scope="module")
def transcript():
    template = Template.random(150, [0.25] * 4, seed=1, letters=list("ACGT"))
    return replay(starter("polymerase"), template, 0, 1, engine="direct")


@pytest.fixture(scope="module")
def transcript_page(transcript, tmp_path_factory):
    path = tmp_path_factory.mktemp("player") / "run.html"
    write_player(transcript, path)
    return path.as_uri()


def found(page, selector):
    return page.find_elements("css selector", selector)


def test_the_roles_of_states():
    polymerase, ribosome = starter("polymerase"), starter("ribosome")
    assert joined_states(polymerase) == joined_states(ribosome) == {"joined", "end"}
    assert joined_states(NTC) == {"end"}
    assert (side_states(polymerase), side_states(ribosome)) == ({"paused"}, set())


def test_landmarks_are_the_errors_pauses_and_discards_of_the_table(show, transcript):
    page, table = show(transcript), transcript.table.set_index("event")

    def visited(kind):
        script = """const [button, seen] = [document.getElementById(arguments[0]), []];
            for (go(0); !button.disabled; seen.push(current)) button.click();
            return seen;"""
        return table.loc[page.execute_script(script, f"next-{kind}")]

    errors = visited("error")
    assert tuple(errors["site"]) == transcript.error_sites != ()
    assert all(table.loc[event:, "length"].min() == site for event, site in errors["site"].items())
    forward = table[table["direction"] == "forward"]
    cleaved = forward[forward["step"] == "cleave"]
    assert list(visited("discard").index) == list(cleaved.index) != []
    pauses, entries = visited("pause"), forward.index[forward["step"] == "pause"]
    assert set(pauses.index) >= set(entries) != set()
    dwell = transcript.sites["time"]
    assert (dwell[pauses.drop(entries)["length"]] > 5 * dwell[1:].median()).all()

    right = dict(zip("ACGT", "UGCA", strict=True))
    letters = transcript.template.sequence
    wrong = sum(row.monomer != right[letters[row.site - 1]] for row in cleaved.itertuples())
    said = f"{len(cleaved)} discarded by cleave: {wrong} wrong and {len(cleaved) - wrong} right"
    assert said in page.find_element("tag name", "table").text


def test_a_trap_is_a_pause_in_both_engines(show):
    model = copolymer.one_step([[100, 1e-6], [1e-6, 0.001]])
    for engine in ("direct", "leap"):
        page = show(replay(model, "1111121111", 0, 1, engine=engine))
        page.find_element("id", "next-pause").click()
        assert text(page, "now-length") == "5"
        assert not found(page, "#next-discard")


def test_a_long_wait_stays_longer_on_the_screen(show, transcript):
    page, wait = show(transcript), -transcript.table["time"].diff(-1)
    # The frames are given by hand, 100 ms apart, which is one ordinary event at this speed.
    script = """let next, frames = 0;
        window.requestAnimationFrame = (frame) => ((next = frame), 1);
        go(arguments[0]);
        for (playOrPause(); current === arguments[0]; frames++) next(100 * frames);
        return frames - 1;"""
    assert page.execute_script(script, int(wait.idxmin()) + 1) == 1
    assert page.execute_script(script, int(wait.idxmax()) + 1) == 30


def test_bonds_are_drawn_as_they_are_made_and_broken(show, transcript):
    page, table = show(transcript), transcript.table
    expected = {
        "bind forward": [0, 1, 0, 0],
        "catalyse forward": [1, 0, 0, 0],
        "commit forward": [0, 0, 0, 0],
        "cleave forward": [0, 0, 1, 1],
        "bind backward": [0, 0, 0, 1],
    }
    names = table["step"].astype(str) + " " + table["direction"].astype(str)
    for name, counts in expected.items():
        page.execute_script("go(arguments[0])", int(table["event"][names == name].iloc[0]))
        kinds = (".backbone.made", ".bond.made", ".broken", ".leaving")
        assert [len(found(page, kind)) for kind in kinds] == counts, name


def test_the_controls_on_every_screen(screen, transcript, transcript_page):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.common.actions.action_builder import ActionBuilder
    from selenium.webdriver.common.actions.pointer_input import PointerInput

    def press(*keys):
        ActionChains(screen).send_keys(*keys).perform()

    screen.get(transcript_page)
    assert fits_the_width(screen)
    jump = screen.find_element("id", "next-error").rect
    assert jump["y"] + jump["height"] < screen.execute_script("return innerHeight")

    for control in ("last", "step", "scrub", "speed", "goto"):
        screen.execute_script(f"go(0); document.getElementById('{control}').focus()")
        press(Keys.SPACE)
        assert text(screen, "play") == "Pause", control
        press(Keys.SPACE)
        assert text(screen, "play") == "Play", control

    for _ in range(2):
        screen.find_element("id", "goto").send_keys("40", Keys.ENTER)
        press(Keys.RIGHT)
        assert number(screen) == 41
    screen.find_element("id", "goto").send_keys("900")
    screen.find_element("id", "back").click()
    assert number(screen) == 40
    press(Keys.HOME, "e")
    assert text(screen, "now-length") == str(transcript.error_sites[0])

    press(Keys.END)
    assert found(screen, ".template")[-1].get_attribute("data-site") == "150"
    finger = ActionBuilder(screen, mouse=PointerInput("touch", "finger"), duration=30)
    finger.pointer_action.move_to(screen.find_element("id", "scene"), -150, 0).pointer_down()
    finger.pointer_action.move_by(100, 0).move_by(200, 0).pointer_up()
    finger.perform()
    assert 141 < int(found(screen, ".template")[-1].get_attribute("data-site")) < 146
    assert number(screen) == transcript.events
