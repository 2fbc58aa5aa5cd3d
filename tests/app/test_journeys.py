"""The main journeys through the page, in a real browser."""

import json
import shlex
import zipfile

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import sourcesim
from tests.support.page import BROWSER, Visitor, chromium, served

pytestmark = pytest.mark.skipif(not BROWSER, reason="needs chromium, or SOURCESIM_BROWSER")


@pytest.fixture(scope="module")
def browser_and_address():
    with served() as address, chromium() as browser:
        yield browser, address


@pytest.fixture
def visitor(browser_and_address):
    browser, address = browser_and_address
    visitor = Visitor(browser, address)
    yield visitor
    visitor.page.close()
    own = (address, "data:", "blob:")
    assert [url for url in visitor.requested if not url.startswith(own)] == []
    assert visitor.trouble == []


def repeated(cli, archive):
    """The JSON of the command that a download comes with, run on the download's own files."""
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall()
        command = zipped.read("command.txt").decode()
    done = cli(*shlex.split(command)[1:], "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_a_buyer_haggles_over_an_offer(visitor, cli):
    page = visitor.page
    visitor.reads("offers", "and asks 1,050")
    expect(visitor.part("offers", ".order")).to_contain_text("from Offer 1")
    expect(visitor.part("offers", ".js-plotly-plot")).to_have_count(2)
    page.get_by_role("button", name="Pin this result").click()
    expect(visitor.part("offers", ".compared")).to_contain_text("Pinned: Sign Offer 1")

    name = "<img src=x onerror=alert(1)>"
    visitor.field("offer.0.name").fill(name)
    visitor.field("offer.0.price").fill("cheap")
    expect(visitor.field("offer.0.price", ".error")).to_have_text("Must be a number, not 'cheap'")
    expect(visitor.field("offer.0.name")).to_have_value(name)
    visitor.field("offer.0.price").fill("1100")
    visitor.reads("offers", "and asks 1,100")
    expect(visitor.field("offer.0.price", ".error")).to_be_empty()
    visitor.field("offer.0.price", "[role=slider]").press("ArrowRight")
    lead = visitor.reads("offers", "and asks 1,110")
    assert lead[0].startswith(f"Sign {name} for")

    scenarios = [sourcesim.load("resin", {"contracts.0.price": price}) for price in (1050, 1110)]
    before, now = (sourcesim.compare(each, ["optimal"], 2).reference.value for each in scenarios)
    row = visitor.part("offers", ".compared tr").filter(has_text="Expected cost")
    expect(row.locator("td").nth(1)).to_have_text(f"{before:,.0f}")
    expect(row.locator("td").nth(2)).to_have_text(f"{now:,.0f}")
    assert repeated(cli, visitor.download("offers", "everything.zip"))["headline"] == lead

    fan = visitor.part("offers", ".js-plotly-plot").last
    fan.locator(".nsewdrag").hover()
    expect(fan.locator(".hoverlayer")).to_contain_text("Median")

    page.get_by_role("button", name="Add an offer").click()
    expect(visitor.field("offer.1.price", ".error")).to_contain_text("Is needed")
    expect(visitor.field("offer.0.price")).to_have_value("1110")
    visitor.fits(375)


def test_a_buyer_drops_files_settles_a_doubt_and_backtests(visitor, cli, tmp_path):
    months = pd.period_range("2019-01", periods=48, freq="M").astype(str)
    prices = {"Month": months, "Price": [1100 + 37 * (at * 7 % 11) for at in range(48)]}
    usage = {"Month": months, "Line A": 900, "Line B": [30 + at * 5 % 17 for at in range(48)]}
    pd.DataFrame(prices).to_csv(tmp_path / "prices.csv", index=False)
    pd.DataFrame(usage).to_csv(tmp_path / "usage.csv", index=False, sep=";")

    visitor.reads("offers", "Sign Offer 1")
    visitor.field("offer.0.capacity").fill("30")
    visitor.choose(visitor.field("period", ".dash-dropdown"), "month")
    visitor.drop("spot", tmp_path / "prices.csv")
    visitor.reads("spot", "Read 48 values of 'Price'")
    visitor.drop("demand", tmp_path / "usage.csv")
    doubt = visitor.field("file.demand.column", ".error")
    expect(doubt).to_contain_text("set “Column of values” to one of 'Line A', 'Line B'")
    visitor.choose(visitor.field("file.demand.column", ".dash-dropdown"), "Line B")
    visitor.reads("demand", "Read 48 values of 'Line B'")
    expect(doubt).to_be_empty()

    visitor.open_tab("backtest")
    visitor.page.get_by_role("button", name="Run the backtest").click()
    lead = visitor.reads("backtest", "From 2022-01 to 2022-12")
    assert repeated(cli, visitor.download("backtest", "everything.zip"))["headline"] == lead
    visitor.fits(375)


def test_a_planner_makes_an_order_list_and_tries_a_network(visitor, cli, tmp_path):
    sheet = tmp_path / "stock.csv"
    sheet.write_text(
        "SKU,On hand,Lead time,Unit cost,Mean demand,SD demand\n"
        "007,10,2,4.5,50,15\n"
        "=1+1,900,1,2,20,5\n"
        "0099,5,soon,2,20,5\n"
    )
    visitor.reads("offers", "Sign Offer 1")
    visitor.open_tab("orders")
    visitor.drop("items", sheet)
    visitor.reads("orders", "Order 1 of 3 items")
    visitor.field("orders.fill_rate").fill("99")
    expect(visitor.part("orders", "pre")).to_contain_text("--fill-rate 99%")
    wanted = sourcesim.replenish(sheet, fill_rate=0.99)
    assert visitor.reads("orders", "Order 1 of 3 items") == wanted.headline
    expect(visitor.part("orders", ".answer")).to_contain_text("'soon'")
    with visitor.download("orders", "orders.xlsx").open("rb") as file:
        codes = [row[0] for row in openpyxl.load_workbook(file).active.iter_rows(min_row=2)]
    assert {(cell.value, cell.data_type) for cell in codes} >= {("007", "s"), ("=1+1", "s")}
    assert repeated(cli, visitor.download("orders", "everything.zip"))["totals"] == wanted.totals
    visitor.fits(375)

    visitor.open_tab("network")
    visitor.reads("network", "The expected cost a week is")
    expect(visitor.part("network", ".js-plotly-plot").first).to_contain_text("warehouse")
    visitor.fits(375)
