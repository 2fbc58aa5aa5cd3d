"""Reading a network: its refusals, its tables, and keys that name sites."""

from itertools import pairwise

import openpyxl
import pytest

import sourcesim
from tests.support.networks import (
    buyer,
    constant,
    depot,
    gamma,
    link,
    network,
    poisson,
    store,
    two_sites,
)

SHOP = store("shop", poisson(10))
PLANT = buyer("plant", 0.4)
FEED = link("plant", "shop")


@pytest.mark.parametrize(
    ("sites", "links", "key", "words"),
    [
        (
            [PLANT, depot("a", 1), depot("b", 1), SHOP],
            [link("plant", "a"), link("a", "b"), link("b", "a"), link("b", "shop")],
            "links",
            "a → b → a",
        ),
        ([PLANT, SHOP], [FEED, link("shop", "shop")], "links", "shop → shop"),
        ([PLANT, SHOP], [link("plnat", "shop")], "links.0.from", "did you mean 'plant'"),
        ([PLANT, SHOP, SHOP], [FEED], "sites.2.name", "'shop' is also"),
        ([PLANT, SHOP], [FEED, FEED], "links.1", "plant → shop repeats"),
        ([PLANT, SHOP], [], "sites.1", "'shop' has no supply"),
        ([PLANT, {**SHOP, "spot": constant(1)}], [FEED], "sites.1.spot", "'shop' both buys"),
        ([PLANT, SHOP, buyer("spare", 1)], [FEED], "sites.2", "'spare' reaches no demand"),
        ([PLANT, SHOP], [{"form": "plant", "to": "shop"}], "links.0.form", "did you mean 'from'"),
        ([], [], "sites", "is empty"),
    ],
)
def test_a_faulty_shape_is_refused_by_name(sites, links, key, words):
    with pytest.raises(sourcesim.ScenarioError, match=words) as refused:
        network(sites, links)
    assert refused.value.key == key


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"sites.plant.spot.lead_time": 1.5}, "sites.0.spot.lead_time", "'plant'.*within a period"),
        ({"sites.shop.demand": {"arrivals": 3}}, "sites.1.demand.arrivals", "within a period"),
        ({"sites.shop.costs.shortage": None}, "sites.1.costs.shortage", "'shop', missing"),
        ({"sites.plant.costs.shortage": 3}, "sites.0.costs.shortage", "'plant' has none"),
        ({"sites.shop.costs.holding_share": 0.1}, "sites.1.costs.holding_share", "no spot market"),
        (
            {"sites.shop.demand.price_correlation": 0.5},
            "sites.1.demand.price_correlation",
            "no spot market",
        ),
        ({"sites.shop.inventory.pipeline": [3]}, "sites.1.inventory.pipeline", "each link"),
        ({"sites.plant.spot.capacity": 10}, "sites.0.spot.capacity", "does not exceed mean demand"),
        ({"links.0.lead_time": 401}, "links.0.lead_time", "limit of 400"),
        ({"links.0.lead_time": 1.5}, "links.0.lead_time", "integer"),
        ({"links.0.pipeline": [1, 2]}, "links.0.pipeline", "takes 1 period"),
        ({"opening": "steady", "links.0.pipeline": [1]}, "links.0.pipeline", "steady"),
        ({"sites.shp.costs.holding": 1}, "sites.shp.costs.holding", "did you mean 'shop'"),
        ({"demand_correlation": 1}, "demand_correlation", "less than 1"),
    ],
)
def test_a_faulty_key_is_refused_with_its_place(changes, key, words):
    with pytest.raises(sourcesim.ScenarioError, match=words) as refused:
        two_sites().updated(changes)
    assert refused.value.key == key


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ({"site": "plan", "supply": 0}, "did you mean 'plant'"),
        ({"link": ["shop", "plant"], "supply": 0}, "no link leads from 'shop'"),
        ({"supply": 0}, "needs a site or a link"),
        ({"site": "plant", "supply": 0.5}, "0 or 1"),
        ({"site": "plant", "demand": 2}, "no outside demand"),
        ({"site": "plant", "supply": 0, "last": 9}, "from 1 to 5"),
    ],
)
def test_a_shock_must_hit_something(shock, words):
    with pytest.raises(sourcesim.ScenarioError, match=words):
        two_sites(horizon={"periods": 5}, shocks=[{"first": 1, "last": 2, **shock}])


def test_limits_come_before_any_site_is_read():
    with pytest.raises(sourcesim.ScenarioError, match="2,001 is over the limit of 2,000"):
        network([{}] * 2001)
    sites = [PLANT, *(depot(str(k), 1) for k in range(5)), SHOP]
    names = [site["name"] for site in sites]
    with pytest.raises(sourcesim.ScenarioError, match="'shop' add up to 2,401"):
        network(sites, [link(a, b, 400) for a, b in pairwise(names)])


def test_sites_share_one_calendar():
    sites = [PLANT, *(store(f"s{n}", {"seasons": [poisson(3)] * n}) for n in (2, 3))]
    with pytest.raises(sourcesim.ScenarioError, match="'s3' has 3 seasons, and 's2' has 2"):
        network(sites, [link("plant", "s2"), link("plant", "s3")])


def test_a_name_stands_for_a_position_and_the_keys_load_again():
    changed = sourcesim.load(
        two_sites().to_dict(), {"sites.shop.costs.holding": 2, "links.plant.shop.lead_time": 3}
    )
    assert (changed.sites[1].costs.holding, changed.links[0].lead_time) == (2, 3)
    assert changed.to_dict()["links"] == [link("plant", "shop", 3)]


def test_usage_adds_up_over_all_paths():
    sites = [buyer("ore", 1), depot("a", 2), depot("b", 2), store("end", gamma(10, 2))]
    links = [link("ore", "a", quantity=2), link("ore", "b", 3, quantity=3)]
    graph = network(sites, [*links, link("a", "end", quantity=5), link("b", "end")]).graph
    assert graph.usage[:, 0].tolist() == [13, 5, 1, 1]
    assert (graph.flows[0], graph.ready_times[3]) == (130, 5)


SITES = [
    ["name", "Costs.Holding", "costs.shortage", "spot.distribution", "spot.value", "spot.lead_time",
     "demand.distribution", "demand.mean"],
    ["007", 0.4, "", "constant", 1200, 2, "", ""],
    ["Köln", 1, 9, "", "", "", "poisson", 10],
]  # fmt: skip
LINKS = [["from", "to", "lead_time", "pipeline"], ["007", "Köln", 2, "[4, 5]"]]
WRITTEN = network(
    [buyer("007", 0.4, 2, 1200), store("Köln", poisson(10))],
    [link("007", "Köln", 2, pipeline=[4, 5])],
).to_dict()


def write_scenario(folder, sites="sites.csv", links="links.csv"):
    path = folder / "chain.toml"
    path.write_text(f'model = "network"\nsites = "{sites}"\nlinks = "{links}"\n')
    return path


def write_csv(path, rows, separator=";", encoding="utf-8"):
    def cell(value):
        return str(value).replace(".", ",") if isinstance(value, float) else str(value)

    path.write_text("\n".join(separator.join(map(cell, row)) for row in rows), encoding=encoding)


def test_csv_tables_read_as_the_same_keys(tmp_path):
    write_csv(tmp_path / "sites.csv", SITES, encoding="utf-8-sig")
    write_csv(tmp_path / "links.csv", LINKS, "\t")
    path = write_scenario(tmp_path)
    assert sourcesim.load(path).to_dict() == WRITTEN
    assert sourcesim.load(path, {"sites.Köln.demand.mean": 3}).sites[1].demand.mean == 3


def test_one_workbook_holds_both_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    for title, rows in (("Links", LINKS), ("Sites", SITES)):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(tmp_path / "chain.xlsx")
    assert sourcesim.load(write_scenario(tmp_path, "chain.xlsx", "chain.xlsx")).to_dict() == WRITTEN


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["source", "to"], ["007", "Köln"]], "no column 'from'"),
        ([["from", "to", "to"], ["007", "Köln", "x"]], "two columns"),
        (
            [["from", "to", "lead_time"], ["007", "Köln", "2 weeks"]],
            "line 2, lead_time.*has a unit",
        ),
        ([["from", "to", "price"], ["007", "Köln", "5%"]], "has a unit"),
        ([["from", "to", "lead_time"], ["007", "Köln", "soon"]], "links.0.lead_time.*'soon'"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, words):
    write_csv(tmp_path / "sites.csv", SITES)
    write_csv(tmp_path / "links.csv", rows)
    with pytest.raises(sourcesim.SourcesimError, match=words):
        sourcesim.load(write_scenario(tmp_path))


def test_a_site_fits_its_history_as_a_lone_buyer_does(cli, tmp_path):
    cli("examples", "gas", "--out", ".")
    alone = sourcesim.load("gas.toml")
    demand = {"history": "synthetic-usage.csv"}
    chain = network([PLANT, store("shop", demand)], [FEED], period="month")
    fitted = sourcesim.load({**alone.to_dict(), "demand": demand}).demand
    assert chain.sites[1].demand.season_laws[3].mean == fitted.season_laws[3].mean
    assert any(note.startswith("sites.1.demand") for note in chain.notes)
