"""Sheets and histories as planners keep them, and the files that come out."""

import csv
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sourcesim

HEADER = (
    "SKU,On hand,On order,Lead time,Unit cost,Mean demand,SD demand,MOQ,Order multiple,Fill rate"
)
ROW = "007,40,25,2,3.5,50,20,30,5,0.98"


@pytest.fixture
def replenish(tmp_path):
    def run(items, demand=None, scenario=None, **options):
        (tmp_path / "items.csv").write_text(items, "utf-8")
        if isinstance(demand, str):
            (tmp_path / "demand.csv").write_text(demand, "utf-8")
            demand = tmp_path / "demand.csv"
        return sourcesim.replenish(tmp_path / "items.csv", scenario, demand, **options)

    return run


def figures(plan):
    return plan.item, plan.order, round(plan.order_up_to, 4), round(plan.cost, 4), plan.error


@pytest.mark.parametrize(
    "sheet",
    [
        f"{HEADER.upper()}\n{ROW}",
        f"{HEADER.lower().replace(' ', '_')}\n{ROW}",
        f"Stock report\nAs of today\n\n{HEADER}\n{ROW}\nTotal,40,25\n\nPrinted by the ERP system",
        "Part No.,Qty on Hand,Open POs,LT,Purchase price,Avg. usage,Std. Dev.,Min order qty,"
        f"Pack size,Service level (%)\n{ROW.replace('0.98', '98')}",
        "ItemCode,Stock,InTransit,LeadTime (days),Price,Annual demand,SD,MOQ,Multiple,Target fill "
        f"rate\n007,40,25,14,$3.50,2600,{20 * 52**0.5},30,5,98%",
        f"{HEADER}\n007,40 pcs,25,14 days,3.5 EUR,50,20,30,5,98 %",
        f"{HEADER}\n,pcs,pcs,working days,EUR,per week,,pcs,pcs,%\n{ROW.replace(',2,', ',10,')}",
        f"{HEADER}\n{ROW}".replace(",", ";").replace(".", ","),
        f"{HEADER},Backorders,Price,Weeks of stock\n{ROW.replace('40', '45')},5,9.99,1",
        "item,inventory.initial,On order,spot.lead_time,spot.value,demand.mean,Demand.SD,"
        f"spot.minimum_order,spot.order_multiple,service.fill_rate\n{ROW}",
        f'{HEADER}\n"=""007"""{ROW[3:]}',
    ],
    ids=range(11),
)
def test_a_sheet_is_read_as_it_is_kept(replenish, sheet):
    (plain,) = replenish(f"{HEADER}\n{ROW}").items
    assert plain.order == 5 * np.ceil((plain.order_up_to - 65) / 5) > 30
    assert [figures(plan) for plan in replenish(sheet).items] == [figures(plain)]


def test_it_says_how_it_read_each_column(replenish):
    orders = replenish("Part,Lead time (days),Monthly usage,Colour,On hnad\nA,7,30,red,4")
    assert orders.columns == {
        "Part": "the item's code",
        "Lead time (days)": "lead time, in days",
        "Monthly usage": "mean demand, per month",
        "Colour": "not used",
        "On hnad": "not used",
    }
    assert "if it is 'on hand'" in orders.notes[0]
    assert orders.items[0].mean_demand == pytest.approx(30 * 12 * 7 / 365.25)


def test_a_row_stands_over_options_and_options_over_the_scenario(replenish):
    sheet = "SKU,Mean,SD,Cost,Fill rate,Shortage cost\nA,50,9,2,,\nB,50,9,2,.9,\nC,50,9,2,,1"
    template = {"service": {"fill_rate": 0.8}, "spot": {"lead_time": 1}, "costs": {"holding": 9}}
    orders = replenish(sheet, None, template, fill_rate="99%", holding_share="26%/year")
    first, second, third = orders.items
    assert (first.fill_rate, second.fill_rate) == pytest.approx((0.99, 0.9))
    law = sourcesim.load("resin", {"demand.mean": 100, "demand.sd": 9 * 2**0.5}).demand.law
    assert third.order_up_to == pytest.approx(law.quantile(1 / 1.01))


def test_a_bad_row_gets_its_reason_and_does_not_stop_the_rest(replenish):
    rows = {
        "A,5,2,10,0.9": None,
        "B,lots,2,10,0.9": "On hand: 'lots' is not a number",
        "C,5,-1,10,0.9": "Lead time: must be 0 or more",
        "D,5,2,,0.9": "has no mean demand",
        "E,5,2,10,100%": "Fill rate: must be above 0 and below 100%",
        ",5,2,10,0.9": "has no item code",
        "F,5,,10,0.9": "Lead time: is empty",
        "G,5,2,10,0.9": "more than once",
        "G,6,2,10,0.9": "more than once",
        "H,1,200,2,10,0.9": "more fields than the header",
        "I,5,2,1e300,0.9": "Mean demand: is beyond",
        "J,-3,2,0,0.9": None,
        "Total Care,5,2,10,0.9": None,
    }
    orders = replenish("\n".join(["SKU,On hand,Lead time,Mean demand,Fill rate", *rows]))
    for plan, reason in zip(orders.items, rows.values(), strict=True):
        assert (plan.error is None) if reason is None else (reason in plan.error)
        assert (plan.order is None) == bool(reason)
    assert orders.items[-2].order == 3
    assert orders.totals["errors"] == 10


@pytest.mark.parametrize(
    ("sheet", "options", "words"),
    [
        ("a,b\n1,2", {}, "no header"),
        ("SKU,On hand\nA,2", {}, "has no demand"),
        ("SKU,Mean,Lead time,Lead time (days)\nA,1,1,7", {}, "could be the lead time"),
        ("SKU,demand.history\nA,x.csv", {}, "name a file for each item"),
        ("SKU,Mean\nA,2", {"changes": {"costs.holdng": 1}}, "did you mean 'holding'"),
        ("SKU,Mean\nA,2", {"fill_rate": "high"}, "must be like 0.95"),
        ("SKU,Mean\nA,2", {"scenario": "offshore"}, "must be reservation"),
        (
            "SKU\nA",
            {"demand": "Date,SKU,Qty\n2024-01-01,B,1\n2024-01-08,B,2"},
            "none of the sheet's",
        ),
    ],
)
def test_a_fault_of_a_whole_file_stops_the_work(replenish, sheet, options, words):
    with pytest.raises(sourcesim.SourcesimError, match=words):
        replenish(sheet, **options)


WEEKS = pd.date_range("2024-01-01", periods=30, freq="7D", name="Week")
SALES = pd.DataFrame(
    np.random.default_rng(3).poisson([30, 0.7, 9], (30, 3)), WEEKS, ["007", "12", "B-2"]
).rename_axis(columns="SKU")
LONG = SALES.stack().rename("Qty").reset_index()
SOLD = LONG[LONG["Qty"] > 0]
ITEMS = "SKU,Lead time,Unit cost\n007,2,1\n12,1,1\nB-2,3,1"


def order_lines():
    first = SOLD.assign(Qty=1, Type="Sale")
    rest = SOLD.assign(Qty=SOLD["Qty"] - 1, Week=SOLD["Week"] + pd.Timedelta(days=6), Type="Sale")
    receipts = SOLD.assign(Qty=99, Type="Receipt")
    cancelled = pd.DataFrame(
        {"Week": WEEKS[[3, 5]], "SKU": "007", "Qty": [500, -500], "Type": "Sale"}
    )
    return pd.concat([first, rest[rest["Qty"] > 0], receipts, cancelled]).rename(
        columns={"Week": "Date"}
    )


HISTORIES = {
    "long": LONG.to_csv(index=False),
    "long without zeros": SOLD.to_csv(index=False),
    "long, shuffled, with prices": LONG.assign(Price=2.5)
    .sample(frac=1, random_state=1)
    .to_csv(index=False),
    "long, with codes that lost their zeros": LONG.replace("007", "7").to_csv(index=False),
    "long, by week number": LONG.assign(Week=np.repeat(range(1, 31), 3)).to_csv(index=False),
    "a ledger": order_lines().to_csv(index=False),
    "items across": SALES.to_csv(),
    "items down": SALES.T.to_csv(),
    "items down, with blanks for zeros": SALES.T.replace(0, np.nan).to_csv(),
    "items down, by week number": SALES.set_axis([f"W{n}" for n in range(1, 31)]).T.to_csv(),
    "items down, by day": (
        SALES.asfreq("D").reindex(pd.date_range(WEEKS[0], periods=210)).fillna(0)
    ).T.to_csv(),
    "a long frame": LONG,
    "a wide frame": SALES,
}


@pytest.mark.parametrize("name", HISTORIES)
def test_every_form_of_a_history_gives_the_same_list(replenish, name):
    orders = replenish(ITEMS, HISTORIES[name], period="week")
    assert orders.table["mean_demand"].tolist() == pytest.approx(SALES.mean().tolist())
    plain = replenish(ITEMS, HISTORIES["long"])
    assert list(map(figures, orders.items)) == list(map(figures, plain.items))


def test_a_history_in_other_steps_is_converted(replenish):
    monthly = replenish(ITEMS, SALES, period="month").table["mean_demand"]
    assert monthly.tolist() == pytest.approx(list(SALES.mean() * 365.25 / 12 / 7))
    daily = replenish(ITEMS, SALES, period="day").table["mean_demand"]
    assert daily.tolist() == pytest.approx(list(SALES.mean() / 7))


def test_the_sheet_may_hold_its_own_history(replenish):
    orders = replenish(SALES.T.assign(LT=[2, 1, 3], Cost=1).to_csv())
    assert list(map(figures, orders.items)) == list(map(figures, replenish(ITEMS, SALES).items))
    assert list(orders.columns) == ["SKU", "LT", "Cost"]


def test_flags_and_totals(replenish):
    history = SALES.assign(New=[0] * 25 + [8, 9, 7, 9, 8], Fine=SALES["007"])
    sheet = "SKU,On hand,On order,Lead time,Unit cost\n007,35,10,2,2\nB-2,900,0,1,1\nNew,30,0,1,3"
    orders = replenish(
        f"{sheet}\nFine,40,30,2,5\nAbsent,1,0,1,1", history, changes={"currency": "€"}
    )
    thin = ("too little history",)
    flags = [("about to run out",), ("overstocked",), thin, (), thin]
    assert [plan.flags for plan in orders.items] == flags
    low, _, new, fine, _ = orders.items
    assert new.mean_demand == pytest.approx(8.2)
    assert low.periods_of_cover == pytest.approx(45 / SALES["007"].mean())
    value = 2 * (low.order_up_to - 45) + 5 * (fine.order_up_to - 70)
    assert (orders.totals["order_value"], orders.totals["stock_value"]) == (value, 1260)
    plans = orders.items[:4]
    weights = [plan.mean_demand for plan in plans]
    assert orders.totals["fill_rate"] == pytest.approx(
        np.average([plan.fill_rate for plan in plans], weights=weights)
    )
    assert orders.headline[0] == (
        f"Order 2 of 5 items this week, for €{value:.1f}. Of all the items, 1 is about to run out, "
        "1 is overstocked, 2 have too little history and 1 could not be planned."
    )
    bars = sourcesim.plots.stock_positions(orders).axes[0].containers
    drawn = [series[0].get_width() * low.mean_demand for series in bars]
    assert drawn == pytest.approx([35, 10, low.order])


def test_text_stays_text_in_every_file(replenish, tmp_path):
    codes = ["007", "=1+1", "1E5", "<script>a</script>", "12345678901234567890", "a\x1bb"]
    orders = replenish("SKU,Mean demand\n" + "".join(f"{code},4\n" for code in codes))
    orders.save(out := tmp_path / "out")
    header, *rows = openpyxl.load_workbook(out / "orders.xlsx").active.rows
    assert [(row[0].value, row[0].data_type) for row in rows] == [
        (code.replace("\x1b", " "), "s") for code in codes
    ]
    assert (header[1].value, rows[0][1].value) == ("order", orders.items[0].order)
    with (out / "orders.csv").open(newline="") as file:
        assert [row["item"] for row in csv.DictReader(file)][:3] == ["007", "'=1+1", "1E5"]
    assert "<script>a" not in (out / "report.html").read_text("utf-8")


def test_the_command_gives_the_same_list_on_several_cores_and_keeps_its_input(tmp_path):
    (tmp_path / "orders.csv").write_text(ITEMS)
    SALES.to_csv(tmp_path / "sales.csv")
    words = [
        "replenish",
        "orders.csv",
        "--demand",
        "sales.csv",
        "--json",
        "--jobs",
        "2",
        "--out",
        ".",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "sourcesim", *words], cwd=tmp_path, capture_output=True, text=True
    )
    expected = sourcesim.replenish(tmp_path / "orders.csv", None, SALES).to_dict()["items"]
    assert json.loads(done.stdout)["items"] == expected
    assert (done.returncode, "is an input" in done.stderr) == (2, True)
    assert (tmp_path / "orders.csv").read_text() == ITEMS


def test_promised_stock_is_taken_off_once(replenish):
    sheet = "SKU,{},Allocated,Lead time,Mean demand,Cost £\nA,40,15,2,20,3"
    gross, net = (replenish(sheet.format(header)) for header in ("On hand", "Available"))
    assert (gross.items[0].on_hand, net.items[0].on_hand) == (25, 40)
    assert gross.items[0].order == net.items[0].order + 15
    assert f"for £{3 * gross.items[0].order:g}" in gross.headline[0]


def test_a_number_that_can_be_read_two_ways_spoils_only_its_row(replenish):
    sheet = "SKU\tOn hand\tMean demand\nA\t1,250\t20\nB\t30\t20\nC\t50\t20"
    first, *others = replenish(sheet).items
    assert first.error.startswith("On hand: '1,250' may be 1250 or 1.25")
    assert [plan.on_hand for plan in others] == [30, 50]
    assert replenish(sheet, decimal=".").items[0].on_hand == 1250
    assert replenish(sheet.replace("50\t20\nB", "50\t1,020.5\nB")).items[0].on_hand == 1250


def test_a_note_says_how_to_get_whole_units(replenish):
    orders = replenish("SKU,Mean demand,SD,Order multiple\nA,50,9,\nB,50,9,1\nC,50,9,0.7")
    assert [plan.order.is_integer() for plan in orders.items[:2]] == [False, True]
    assert any(note.startswith("Some orders (1) are not whole") for note in orders.notes)


def test_an_item_that_has_stopped_selling_is_flagged_and_not_ordered():
    sales = np.random.default_rng(0).poisson(40, 156)
    weeks = np.arange(156)
    history = {
        "selling": sales,
        "paused": sales * (weeks < 150),
        "ended": sales * (weeks < 130),
        "out of season": sales * (weeks % 52 < 26),
        "overruled": sales * (weeks < 130),
    }
    dates = pd.date_range("2022-01-03", periods=156, freq="7D", name="Week")
    sheet = pd.DataFrame({"SKU": list(history), "Lead time": 8, "Mean demand": [None] * 4 + [40]})
    orders = sourcesim.replenish(sheet, None, pd.DataFrame(history, dates))
    selling, paused, ended, seasonal, overruled = orders.items
    assert ["no recent demand" in plan.flags for plan in orders.items] == [0, 1, 1, 0, 0]
    assert paused.order == pytest.approx(selling.order, rel=0.02)
    assert ended.order == 0
    assert min(seasonal.order, overruled.order) > 300
    assert "2 have no recent demand" in orders.headline[0]
