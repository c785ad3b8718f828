"""The dashboard in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import market
from tests.daemon.daemons import SITES, Daemon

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
    context.on("console", lambda message: message.type == "error" and errors.append(message.text))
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
    assert run.scenario.name == "city" and len(trades)
    expect(page.locator("#trades span[title]")).to_have_text(list(trades.seller + " → " + trades.buyer))

    curves = page.locator("#charts .mark-line path")
    expect(curves).to_have_count(5)
    # The last week of the demand, a point for each hour.
    page.wait_for_function(
        "() => document.querySelector('.mark-line path').getAttribute('d').split('L').length == 168"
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
    assert daemon.ended(page.url.split("/")[-1])["summary"]["rounds"] == 6 + 8
    assert not errors and all(url.startswith((daemon.url, "data:", "blob:")) for url in asked)


def test_token_empty_error_and_disconnected_states_on_a_bare_graph(page, tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\n" + "".join(f"n{k},n{k + 1}\n" for k in range(19)))
    with Daemon(tmp_path / "state", MARKET_TOKEN=TOKEN) as daemon:
        page.goto(daemon.url)
        for token in ("wrong", TOKEN):
            page.get_by_label("Token").fill(token)
            page.get_by_role("button", name="Connect").click()
            expect(page.get_by_text("No runs yet" if token == TOKEN else "That is not the")).to_be_visible()
        start(page, tmp_path / "graph.csv", "<b>soon")
        expect(page.locator("#start-dialog .alert")).to_contain_text("'<b>soon' is not a duration")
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
