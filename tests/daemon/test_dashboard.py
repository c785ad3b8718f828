"""The dashboard in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import market
from market.wording import fine_share, money
from tests.daemon.daemons import SITES, Daemon
from tests.daemon.test_terms import TOWN

CHROMIUM = next(filter(None, map(shutil.which, ("/usr/bin/chromium", "chromium", "chromium-browser"))), None)
TOKEN = "a-token-for-the-tests"

pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="the dashboard was not tested: there is no Chromium (apt-get install chromium)"
)


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=180_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--no-proxy-server"])


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1400, "height": 950}) as context:
        context.set_default_timeout(180_000)
        yield context.new_page()


def watch(context):
    """Errors in any of the context's pages, and the addresses that they ask for."""
    errors, asked = [], []

    def is_error(said):  # The browser also logs each refusal.
        return said.type == "error" and "status of 422" not in said.text

    context.on("console", lambda said: is_error(said) and errors.append(said.text))
    context.on("weberror", lambda error: errors.append(error.error))
    context.on("request", lambda request: asked.append(request.url))
    return errors, asked


def start(page, file, horizon):
    page.get_by_role("button", name="New run").click()
    expect(page.locator("#description")).not_to_be_empty()
    page.get_by_label("Length").fill(horizon)
    page.get_by_label("Your sites").set_input_files(file)
    page.get_by_role("button", name="Start", exact=True).click()


def press(page, name, dialog=False):
    page.locator("dialog[open]" if dialog else "#job").get_by_role("button", name=name, exact=True).click()
    if dialog:
        expect(page.locator("dialog[open]")).to_have_count(0)


def complaint(page):
    """What the open dialog says when it is sent."""
    dialog = page.locator("dialog[open] footer")
    with page.expect_response(lambda answer: answer.status == 422):
        dialog.locator(".primary").click()
    expect(dialog.locator("[aria-busy]")).to_have_count(0)
    return dialog.locator(".alert").inner_text()


def test_start_watch_pause_inject_fork_and_report(daemon, page, tmp_path):
    errors, asked = watch(page.context)
    (tmp_path / "towers.csv").write_text(SITES)
    page.goto(daemon.url + "/#nothing")
    expect(page.locator("#missing")).to_be_visible()
    start(page, tmp_path / "towers.csv", "20d")
    expect(page.locator("#map")).to_be_visible()
    id, clock = page.url.split("/")[-1], page.locator("#clock")
    expect(clock).not_to_have_text(clock.inner_text())
    press(page, "Pause")
    expect(page.locator("#status")).to_have_text("paused")

    page.locator("#map").click()
    page.get_by_label("Radius in metres").fill("100")
    expect(page.locator("#crowded")).to_contain_text("It reaches 1 site,")
    press(page, "Inject", dialog=True)
    press(page, "Inject event")
    page.get_by_label("What happens").select_option("site_down")
    page.locator("[name=site]").fill("<script>")
    press(page, "Inject", dialog=True)
    expect(page.locator("#events")).to_contain_text("<script> goes down")
    expect(page.locator("#events")).to_contain_text("Crowd: load × 4 within 100m for 6h")
    assert page.locator("script").count() == 1

    press(page, "Fork")
    page.get_by_label("Auction interval").fill("often")
    assert complaint(page).startswith("Auction interval: 'often' is not a duration")
    expect(page.get_by_label("Auction interval")).to_be_focused()
    page.get_by_label("Auction interval").fill("2h")
    press(page, "Fork", dialog=True)
    expect(page.locator("#about")).to_contain_text("DA² every 2h")
    page.get_by_role("link", name="Open its parent").click()
    expect(page.locator("#about")).to_contain_text(id)
    page.locator("#pace").select_option(label="Flat out")
    press(page, "Resume")
    expect(page.locator("#status")).to_have_text("finished")
    expect(page.locator("#tiles")).to_contain_text(f"{daemon.run(id)['summary']['rounds']:,}")

    run = market.load(daemon.folder(id))
    trades = run.trades
    assert run.scenario.name == "towers" and run.scenario.format == 3 and len(trades)
    expect(page.locator("#trades span[title]")).to_have_text(list(trades.seller + " → " + trades.buyer))

    curves = page.locator("#charts .mark-line path")
    expect(curves).to_have_count(5)
    # The last week of the demand, a point for each hour.
    page.wait_for_function(
        "() => document.querySelector('#charts .mark-line path').getAttribute('d').split('L').length == 168"
    )
    policy = daemon.http.get("/").headers["content-security-policy"]
    assert policy.startswith("default-src 'self';") and "unsafe" not in policy

    press(page, "Download")
    with page.expect_download() as download:
        page.locator("a[href$='sites.csv']").click()
    assert "\n<script>," in download.value.path().read_text()
    press(page, "Close", dialog=True)
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open report").click()
    expect(opened.value.locator("h1")).to_contain_text("25 sites over 20 days")
    expect(opened.value.locator(".plot svg").first).to_be_visible()

    press(page, "Fork")
    page.get_by_label("Auction interval").fill("3h")
    page.get_by_label("Change it at").fill("1d")
    page.get_by_label("New horizon").fill("2d")
    press(page, "Fork", dialog=True)
    expect(page.locator("#about")).to_contain_text("DA² every 3h")
    fork = daemon.ended(page.url.split("/")[-1])["summary"]
    assert fork["rounds"] == 6 + 8
    ours, theirs = fork["handoffs"], run.timeline.handoffs[:48].sum()
    expect(page.locator("#against tr", has_text="Handoffs").locator("td:nth-child(-n+3)")).to_have_text(
        [f"{ours:,}", f"{theirs:,}"]
    )
    expect(page.locator("#against .mark-line path")).to_have_count(3)
    assert not errors and all(url.startswith((daemon.url, "data:", "blob:")) for url in asked)


def test_an_appraisal_is_started_from_the_form(daemon, page):
    page.goto(daemon.url + "/#nothing")
    page.get_by_role("button", name="New study").click()
    page.get_by_label("Question").select_option("appraise")
    page.locator("#start-dialog [name=scenario]").select_option("metro")
    expect(page.get_by_label("Length")).to_have_attribute("placeholder", "5y")
    page.get_by_label("Length").fill("4h")
    page.locator("[name=replications]").fill("2")
    press(page, "Start", dialog=True)
    expect(page.locator("#figures svg").first).to_be_visible()
    expect(page.locator("#answer")).to_contain_text("roaming saves")


def test_the_term_the_currency_and_what_was_built(daemon, page):
    errors, _ = watch(page.context)
    changes = TOWN | {"horizon": "6d", "sites.count": 250, "currency": "<b>$&"}
    id = daemon.submit(changes, scenario="metro")
    summary, view = daemon.ended(id)["summary"], daemon.get(f"/api/runs/{id}/view")
    page.goto(f"{daemon.url}/#runs/{id}")
    expect(page.locator("#about")).to_contain_text("DA² every 4h, with a term of 7d")
    for words in (money(summary["welfare"], "<b>$&"), fine_share(summary["lost"], summary["demand"])):
        expect(page.locator("#tiles")).to_contain_text(words)
    expect(page.locator("#tiles")).to_contain_text(f"Built{summary['built']} steps")
    expect(page.locator("#charts")).to_contain_text("<b>$& per lease and hour")
    both = sum(bool(leased and lent) for leased, lent in zip(view["leased"], view["lent"], strict=True))
    assert both and sum(view["built"]) == summary["built"]
    expect(page.locator("#legend")).to_contain_text(f"leases one and gives one up ({both})")
    press(page, "Built")
    expect(page.locator("#legend")).to_contain_text("nothing built")
    page.goto(f"{daemon.url}/#runs/{daemon.ended(daemon.submit())['id']}")
    expect(page.locator("#legend")).to_contain_text("no lease")
    expect(page.locator("[data-by=built]")).to_be_hidden()
    assert not errors


def test_from_a_tower_list_to_a_sensitivity_report_on_a_phone(daemon, page, tmp_path):
    errors, _ = watch(page.context)
    (tmp_path / "<i>masts.csv").write_text(SITES + "astray,0.5,100.5\n")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(daemon.url + "/#nothing")
    page.get_by_role("button", name="New study").click()
    page.get_by_label("Question").select_option("sensitivity")
    page.get_by_label("Your sites").set_input_files(tmp_path / "<i>masts.csv")
    expect(page.locator("#reading-title")).to_contain_text("26 sites, 4 operators")
    expect(page.locator("#reading-warnings")).to_contain_text("To keep one downtown, set “Centre”")
    page.locator("#reading-map canvas").press("n")
    page.keyboard.press("Enter")
    expect(page.locator("#reading-title")).to_contain_text("25 sites")
    expect(page.locator("#reading-warnings")).to_be_hidden()

    page.get_by_label("Length").fill("1d")
    page.locator("[name=worlds]").fill("4")
    page.get_by_label("Vary").fill("auction.interval=1h,4h")
    page.locator("[name=assume]").fill("auction.fixed_cost=9..1")
    assert complaint(page).startswith("Assume: auction.fixed_cost: the range is reversed")
    page.locator("[name=assume]").fill("auction.fixed_cost=1..9")
    press(page, "Start", dialog=True)
    expect(page.locator("#name")).to_have_text("sensitivity <i>masts")
    expect(page.locator("#figures svg").first).to_be_visible()
    study = market.load(daemon.state / page.url.split("#")[-1])
    assert len(study.worlds) == 4 and study.labels == ["interval=1h", "interval=4h"]
    expect(page.locator("#answer p")).to_contain_text(study.answer.splitlines())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open report").click()
    expect(opened.value.locator("h1")).to_contain_text("<i>masts")
    expect(opened.value.locator("p")).to_contain_text(study.answer.splitlines())
    assert not errors


def test_the_keyboard_and_the_mouse_move_the_map_and_place_an_incumbent(daemon, page):
    errors, _ = watch(page.context)
    changes = {"sites.file": daemon.upload("towers.csv", SITES)}
    id = daemon.post("/api/runs", scenario="city", set=changes, pace=600, report=False)["id"]
    page.goto(f"{daemon.url}/#runs/{id}")
    canvas, tip = page.locator("#map canvas"), page.locator("#map .tip")
    expect(page.locator("#legend")).to_contain_text("no lease")
    box = canvas.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    row = (box["height"] - 32) / 4  # The town is five rows of five, and its height fills the map.

    def expect_site(name):
        expect(tip).to_be_visible()
        expect(tip).to_contain_text(f"{name} (")

    page.mouse.move(x, y - row)
    expect_site("mast 15")
    page.mouse.wheel(0, -300)  # Twice as large, and the site stays beneath the mouse.
    page.mouse.down()
    page.mouse.move(x, y, steps=2)
    page.mouse.up()
    page.mouse.move(x, y - 2 * row + 2)
    expect_site("mast 20")
    expect(page.locator("dialog[open]")).to_have_count(0)

    page.mouse.move(0, 0)
    for key in ["0", "+", *["Shift+ArrowDown"] * 3, *["ArrowDown"] * round((2 * row - 180) / 10)]:
        page.keyboard.press(key)
    expect_site("mast 5")
    page.keyboard.press("Enter")
    page.get_by_label("What happens").select_option("incumbent")
    page.get_by_label("Radius in metres").fill("100")
    page.locator("[name=channels]").fill("1-2, 4")
    page.locator("[name=stay]").fill("30h")
    page.keyboard.press("Enter")
    expect(page.locator("#visits")).to_contain_text("Operator A/1, Operator A/2, Operator B/1 at 1 site")
    expect(page.locator("#legend")).to_contain_text("an incumbent holds channels")
    expect(canvas).to_be_focused()
    expect(tip).to_contain_text("An incumbent holds 3 channels here")
    daemon.steer(id, "resume", pace=None)
    expect(page.locator("#status")).to_have_text("finished")
    expect(page.locator("#visits")).to_be_empty()
    assert daemon.run(id)["summary"]["incumbents"] == 1 and not errors


def test_token_empty_error_and_disconnected_states_on_a_bare_graph(page, tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\n" + "".join(f"n{k},n{k + 1}\n" for k in range(19)))
    with Daemon(tmp_path / "state", MARKET_TOKEN=TOKEN) as daemon:
        page.goto(daemon.url)
        for token in ("wrong", TOKEN):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button", name="Connect").click()
            expect(page.get_by_text("No runs yet" if token == TOKEN else "That is not the")).to_be_visible()
        start(page, tmp_path / "graph.csv", "<b>soon")
        expect(page.locator("#start-dialog footer .alert")).to_contain_text(
            "Length: '<b>soon' is not a duration"
        )
        page.get_by_label("Length").fill("forever")
        page.get_by_text("More", exact=True).click()
        page.locator("#start-dialog [name=set]").fill("capacity.minimum=1e6")
        press(page, "Start", dialog=True)
        page.locator("#map").click()
        press(page, "Inject", dialog=True)
        expect(page.locator("#events")).to_contain_text("at 2 sites")

        daemon.stop(kill=True)
        expect(page.locator("#offline")).to_be_visible()
        last_seen = page.locator("#clock").inner_text()
        daemon.start()
        expect(page.locator("#offline")).to_be_hidden()
        expect(page.locator("#clock")).not_to_have_text(last_seen)
        press(page, "Cancel")
        press(page, "Cancel the run", dialog=True)
        expect(page.locator("#report")).to_be_visible()
        expect(page.locator("#quiet")).to_contain_text("Nothing was traded. No site bid.")
        press(page, "Delete")
        press(page, "Delete the run", dialog=True)
        expect(page.get_by_text("No runs yet")).to_be_visible()
        assert daemon.get("/api/runs") == []


def lost_bids(page):
    """The causes in the site's panel, by their columns in the table of waits."""
    lines = [line.split(", ") for line in page.locator("#site-causes b").all_inner_texts()]
    return {cause.replace(" ", "_"): int(bids.split()[0]) for bids, cause in lines}


def test_a_starved_site_is_found_by_name_and_says_why_during_a_run_and_after_it(daemon, page):
    errors, _ = watch(page.context)
    changes = {"sites.count": 60, "horizon": "30d", "starvation.threshold": "8h"}
    first = market.simulate("city", set=changes | {"horizon": "2d"}).sites
    name = first.site[first.no_supply.where(first.starved).idxmax()]
    id = daemon.post("/api/runs", scenario="city", set=changes, pace=2 * 86400, report=False)["id"]
    page.goto(f"{daemon.url}/#runs/{id}")
    daemon.advanced(id, 2 * 86400)
    daemon.steer(id, "resume", pace=1)

    def find(text):
        page.get_by_label("Find a site").fill(text)
        page.keyboard.press("Enter")

    find("<b>nowhere")
    expect(page.locator("#site-error")).to_contain_text("No site is named '<b>nowhere'")
    find(name.upper())
    expect(page.locator("#site-story")).to_contain_text("It starved")
    expect(page.locator("#status")).to_have_text("running")
    during = lost_bids(page)

    daemon.steer(id, "cancel")
    run = market.load(daemon.folder(id))
    lost = run.waits[run.waits.site == name].iloc[:, 6:].sum()
    page.reload()
    find(name)
    expect(page.locator("#site-story")).to_contain_text("It starved")
    assert during == lost_bids(page) == lost[lost > 0].to_dict() and during["no_supply"]

    other = page.locator("#site-others button").first
    keeper = other.inner_text().split(" (")[0]
    assert {name, keeper} in [set(pair) for pair in run.conflicts.to_numpy()]
    other.click()
    expect(page.locator("#site h3")).to_contain_text(f"{keeper} (")
    page.locator("#worst-waits button").first.click()
    expect(page.locator("#site h3")).to_contain_text(
        f"{run.sites.site[run.sites.longest_wait_hours.idxmax()]} ("
    )
    press(page, "Wait")
    expect(page.locator("#legend")).to_contain_text(f"8 h or more ({run.summary['starved_sites']})")
    press(page, "Close")
    page.locator("#map canvas").press("n")
    page.keyboard.press("Enter")
    expect(page.locator("#site h3")).to_contain_text(f"{run.sites.site[run.sites.x.idxmin()]} (")
    assert [error for error in errors if "status of 404" not in error] == []


def test_nothing_carries_over_unseen_and_a_job_can_be_started_again(daemon, page, tmp_path):
    errors, _ = watch(page.context)
    (file := tmp_path / "renewed.csv").write_text(SITES)
    page.goto(daemon.url + "/#nothing")
    page.get_by_role("button", name="New run").click()
    expect(page.locator("#description")).not_to_be_empty()
    (sites := page.locator("[name=sites]")).set_input_files(file)
    expect(page.locator("#reading-title")).to_contain_text("25 sites")
    file.write_text(SITES + "new,53.341,-6.261\n")
    sites.set_input_files(file)
    expect(page.locator("#reading-title")).to_contain_text("26 sites")
    more, settings = page.get_by_text("More", exact=True), page.locator("#start-dialog [name=set]")
    more.click()
    settings.fill("seed=5")
    more.click()
    expect(page.locator("#start-dialog summary")).to_contain_text("seed=5")
    press(page, "Start", dialog=True)
    expect(page.locator("#asked")).to_have_text(
        "Asked for: metro · seed = 5 · sites.file = renewed.csv. Seed 5."
    )
    expect(page.locator("#provenance")).to_contain_text("Invented")
    first = page.url

    for typed in ("2h", None):
        press(page, "Inject event")
        page.get_by_label("What happens").select_option("site_down")
        expect(page.locator("[name=duration]")).to_be_empty()
        page.locator("[name=duration]").fill(typed or "")
        press(page, "Close", dialog=True)
    page.get_by_role("button", name="New run").click()
    expect(settings).to_be_empty()
    expect(sites).to_be_empty()
    expect(page.locator("#reading")).to_be_hidden()
    press(page, "Close", dialog=True)

    press(page, "Cancel")
    press(page, "Cancel the run", dialog=True)
    press(page, "Start again")
    expect(page.locator("#reading-title")).to_contain_text("26 sites")
    expect(settings).to_have_value("seed=5")
    settings.fill("seed=6")
    press(page, "Start", dialog=True)
    expect(page.locator("#asked")).to_contain_text("renewed.csv. Seed 6.")
    expect(page.locator("#runs a", has_text="renewed")).to_contain_text(["seed = 6", "seed = 5"])
    assert page.url != first and not errors


def test_a_study_has_something_to_compare_and_its_tables_can_be_had(daemon, page):
    errors, _ = watch(page.context)
    page.goto(daemon.url + "/#nothing")
    page.get_by_role("button", name="New study").click()
    expect(page.locator("#description")).not_to_be_empty()
    alert, send = page.locator("#start-dialog footer .alert"), page.locator("#start-dialog .primary")
    send.click()
    expect(alert).to_contain_text("Vary: a comparison needs something to compare")
    page.get_by_label("Vary").fill("auction.interval=1h,4h")
    page.get_by_text("More", exact=True).click()
    page.locator("#start-dialog [name=set]").fill("sites.file=absent.csv")
    send.click()
    expect(alert).to_contain_text("'absent.csv' was not sent. Choose it as “Your sites”")
    press(page, "Close", dialog=True)

    asked = {"scenario": "city", "set": {"horizon": "1d", "sites.count": 20}, "replications": 2}
    asked |= {"kind": "starvation", "vary": {"auction.interval": ["1h", "4h"]}, "confidence": 0.9}
    page.goto(f"{daemon.url}/#studies/{daemon.post('/api/studies', **asked)['id']}")
    expect(page.locator("#status")).to_have_text("finished")
    press(page, "Download")
    with page.expect_download() as download:
        page.locator("a[href$='starvation_sites.csv']").click()
    assert "chance" in download.value.path().read_text()
    press(page, "Close", dialog=True)
    press(page, "Start again")
    expect(page.get_by_label("Question")).to_have_value("starvation")
    expect(page.get_by_label("Vary")).to_have_value("auction.interval=1h,4h")
    expect(page.locator("[name=replications]")).to_have_value("2")
    expect(alert).to_contain_text("no field for confidence")
    assert [error for error in errors if "status of 403" not in error] == []


def test_a_fork_that_has_ended_shows_no_totals_from_before_its_end(daemon, page):
    parent = daemon.ended(daemon.submit())["id"]
    fork = daemon.steer(parent, "fork", at="1d", set={"auction.interval": "4h"}, pace=1800, report=False)
    page.goto(f"{daemon.url}/#runs/{fork['id']}")
    expect(page.locator("#against-body")).to_be_visible()
    held = []
    page.route("**/against-parent", lambda route: held.append(route))
    daemon.steer(fork["id"], "resume", pace=None)
    expect(page.locator("#status")).to_have_text("finished")
    assert page.locator("#against-body").is_hidden()
    page.unroute("**/against-parent")
    expect(page.locator("#against-span")).to_have_text("over the first 2 days")
