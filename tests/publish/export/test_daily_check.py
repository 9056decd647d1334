"""The exported rules, played under each ERP's own daily check."""

import shutil
from datetime import timedelta

import pandas as pd
import pytest

from pipeline.publish.export import daily_levels
from pipeline.publish.export.erps import write_rules
from pipeline.publish.export.project import export, show_run
from tests.end_to_end.shop import Shop
from tests.publish.export.erp_rules import SYSTEMS, Player, policy_rule, read_rules, rule_of

KINDS = {
    "steady": {},
    "slow": {"rate": lambda day: 0.4},
    "packs": {"pack_size": 24, "min_order": 96},
    "lots": {"order_cost": 40},
    "waits": {"unmet_demand": "waits"},
    "fast": {"rate": lambda day: 90, "stock": lambda day: 3000, "lead_time_days": 7},
}


def exported(project, destination, **options):
    facts = export(project, **options)
    return facts | {"folder": shutil.copytree(facts["folder"], destination / "export")}


@pytest.fixture(scope="module")
def shop(make_project, tmp_path_factory):
    shop = Shop(make_project, days=200, settings="[policy]\ntargets = { A = 0.98, B = 0.98, C = 0.98 }", controls=0)
    for kind, master in KINDS.items():
        for number in range(3):
            shop.item(f"{kind}{number}", **master)
    for sku in ("fixed by hand", "on thursdays", "unmapped"):
        shop.item(sku, last=20)
    shop.item("display", min_stock=150)
    shop.item("unmapped", location="My Company", stock=lambda day: None)
    shop.item("elsewhere", rate=lambda day: 0)
    shop.item("elsewhere", location="My Company", stock=lambda day: None)
    shop.item("steady0", location="Customers", rate=lambda day: 0)
    shop.item("box", rate=lambda day: 1, stock=lambda day: None)
    shop.add("kits", sku="box", component="steady1", quantity=1)
    shop.add("items", sku="new", like="steady0", launch_date=shop.ago(-40), lead_time_days=14, unit_cost=6)
    shop.add("suppliers", supplier="S-on thursdays", order_days="Thu")
    levels = {"reorder_point": 300, "order_up_to": 400}
    shop.add("overrides", sku="fixed by hand", location="Main", reason="Shelf", expiry_date=shop.ago(-99), **levels)
    shop.folder = shop.run()
    shop.orders()
    shop.own = exported(shop.project.path, tmp_path_factory.mktemp("own"), keep_levels=True)
    shop.facts = exported(shop.project.path, tmp_path_factory.mktemp("daily"))
    shop.policies = shop.project.table("policies").set_index(["sku", "location"])
    shop.player = Player(shop.folder, months=12, replications=32)
    return shop


def by_kind(played):
    played = played.assign(kind=played.sku.str.rstrip("012"), promised=played.demand * played.expected_fill_rate).query(
        "kind in @KINDS and location == 'Main'"
    )
    return played.groupby("kind")[["stock", "expected_stock_units", "served", "promised", "demand"]].sum()


def test_the_player_finds_what_the_policies_promise(shop):
    total = by_kind(shop.player.play(policy_rule(shop.player.series))).sum()
    assert total.stock == pytest.approx(total.expected_stock_units, rel=0.05)
    assert total.served / total.demand == pytest.approx(total.promised / total.demand, abs=0.01)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_rules_deliver_the_promised_service_with_the_planned_stock(shop, system):
    kinds = by_kind(shop.player.play(rule_of(shop.facts["folder"], system, shop.player.series)))
    total = kinds.sum()
    assert total.stock == pytest.approx(total.expected_stock_units, rel=0.08)
    # Where demand is this steady, a daily check serves over a point more with the same stock.
    assert ((kinds.served - kinds.promised) / kinds.demand).between(-0.01, 0.02).all(), kinds
    assert (kinds.stock / kinds.expected_stock_units).between(0.85, 1.1).all(), kinds


def test_the_policies_own_levels_would_hold_too_much(shop):
    total = by_kind(shop.player.play(rule_of(shop.own["folder"], "Odoo 19", shop.player.series))).sum()
    assert total.stock > 1.25 * total.expected_stock_units


def test_overrides_order_days_and_displays_are_kept(shop):
    odoo, erpnext = (read_rules(shop.facts["folder"], name).xs("Main", level=1) for name in ("Odoo 19", "ERPNext"))
    assert list(odoo.loc["fixed by hand"]) == [301, 400, 0] and list(erpnext.loc["fixed by hand"]) == [300, 100]
    policies = shop.policies.xs("Main", level=1)
    assert erpnext.low["on thursdays"] == odoo.low["on thursdays"] - 1 == policies.reorder_point["on thursdays"]
    for lowest in (odoo.low["display"], erpnext.low["display"] + 1):
        assert 150 + 14 * policies.daily_demand["display"] < lowest < policies.reorder_point["display"]


def test_no_rule_is_written_for_what_is_not_stock(shop):
    folder = shop.facts["folder"]
    held = pd.read_csv(folder / "held_back.csv").set_index(["sku", "location"]).reason
    reasons = {
        ("unmapped", "My Company"): "no such location",
        ("elsewhere", "My Company"): "no such location",
        ("elsewhere", "Main"): "not switched off",
        ("steady0", "Customers"): "virtual",
        ("box", "Main"): "kit",
    }
    assert all(words in held[key] for key, words in reasons.items())
    for system in SYSTEMS:
        rules = read_rules(folder, system)
        assert ("unmapped", "Main") in rules.index
        assert [key for key in reasons if key in rules.index] == [("steady0", "Customers")] * (system == "ERPNext")


def test_todays_orders_are_drafts(shop):
    drafts = pd.read_csv(shop.facts["folder"] / "odoo/purchase_orders.csv")
    orders = shop.project.table("orders").query("location == 'Main'").sort_values(["supplier", "sku"])
    assert len(orders) and shop.facts["odoo_drafts"] == drafts.id.nunique() == orders.supplier.nunique()
    found = drafts.ffill()[["partner_id", "order_line/product_id", "order_line/product_qty"]]
    assert found.to_numpy().tolist() == orders[["supplier", "sku", "quantity"]].to_numpy().tolist()


def test_a_launch_is_off_until_its_first_order_and_levels_are_found_once(shop, monkeypatch):
    first = shop.policies.first_order_date["new", "Main"].date()
    assert first > shop.as_of + timedelta(7)
    for system in SYSTEMS:
        assert not read_rules(shop.facts["folder"], system).loc["new", "Main"].any()
    monkeypatch.setattr(daily_levels, "process", None)
    for day in pd.date_range(shop.as_of, first, inclusive="left").date:
        for table in ("sales", "stock"):
            shop.tables[table] += [row | {"date": day} for row in shop.tables[table] if row["date"] == shop.days[-2]]
    monkeypatch.setattr(shop, "as_of", first)
    shop.orders()
    low = read_rules(export(shop.project.path)["folder"], "Odoo 19").low["new", "Main"]
    assert 14 * 8 < low < shop.policies.reorder_point["new", "Main"]


def test_without_the_run_folder_the_policies_own_levels_are_written(shop, tmp_path):
    copy = shutil.copytree(shop.project.path, tmp_path / "copy", symlinks=True, ignore=shutil.ignore_patterns("runs"))
    facts = export(copy)
    assert any("folder of the published run is gone" in warning for warning in facts["warnings"])
    low = read_rules(facts["folder"], "ERPNext").low["steady0", "Main"]
    assert low == shop.policies.reorder_point["steady0", "Main"]


def test_a_weekly_plan_is_checked_by_the_day(make_project, tmp_path):
    shop = Shop(
        make_project, days=280, settings='period = "week"\n[policy]\ntargets = { A = 0.98, B = 0.98, C = 0.98 }'
    )
    run = shop.run(until="policies")
    for shard in run.shards:
        daily_levels.process(run, shard)
    with run.connect() as db:
        show_run(db, run)
        write_rules(db, tmp_path, None, shop.as_of)
    player = Player(run, months=12, replications=32)
    # `expected_stock_units` is that of the weeks' ends, so the policies are played by the day too.
    ours = player.play(policy_rule(player.series))
    for system in ("Odoo 16", "ERPNext"):
        theirs = player.play(rule_of(tmp_path, system, player.series))
        assert theirs.stock.sum() == pytest.approx(ours.stock.sum(), rel=0.08)
        assert theirs.served.sum() == pytest.approx(ours.served.sum(), rel=0.01)
