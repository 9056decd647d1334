import pandas as pd
import pytest

from pipeline.optimize.order_reasons import reasons

LINE = {"on_hand": 1200.5, "inherited": 0, "on_order": 0, "position": 1200.5, "reorder_point": 1300}
LINE |= {"order_up_to": 1400, "policy": "min_max", "min_order": 0, "pack_size": float("nan"), "quantum": 0.1}
LINE |= {"stock_at_delivery": 250.4, "demand_to_cover": 3.14, "lost_before_delivery": 0, "is_overridden": False}
LINE |= {"order_quantity": 100, "override_reason": None, "override_expiry_date": None, "owed": 0, "moved_in": 0}
LINE |= {"in_kits": 0, "demand_note": None, "floor_note": "", "event_note": ""}
LINE |= {"owed_to_customers": 0, "booked": 0, "beyond_forecast": 0, "is_early": False, "customers_wait": False}
LINE |= {"promise_note": ""}
LINE |= {"for_break": 0, "break_note": ""}
LINE |= {"is_source": False, "is_steady": False} | dict.fromkeys(["age_note", "surge_note", "learned_note"], "")


@pytest.mark.parametrize(
    ("quantity", "policy_quantity", "words"),
    [
        (199.5, 199.5, ["make 1,200.5, at or below the reorder point of 1,300. Reaching 1,400 takes 199.5."]),
        (150, 199.5, ["would order 199.5", "250 will be on the shelf", "3.1 will sell", "150 saves more in holding"]),
        (150, 0, ["above the reorder point", "would wait", "150 saves more in lost sales"]),
    ],
)
def test_a_reason_says_why_it_departs_from_the_policy(quantity, policy_quantity, words):
    line = LINE | {"quantity": quantity, "wanted": quantity, "policy_quantity": policy_quantity}
    [reason] = reasons(pd.DataFrame([line if policy_quantity else line | {"reorder_point": 1100}]))
    assert [each for each in words if each not in reason] == []


def test_a_note_on_ages_replaces_the_choice():
    lines = [
        LINE | {"quantity": 150, "wanted": 150, "policy_quantity": 199.5, "age_note": note}
        for note in ("Half expires.", "")
    ]
    noted, plain = reasons(pd.DataFrame(lines))
    assert noted.endswith("reorder point of 1,300. Half expires.") and "would order 199.5" in plain
