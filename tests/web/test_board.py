"""A shift's board and the pages behind it, as a supervisor uses them in a real browser.

The shifts are replays, so their clocks move only when a test says so.
"""

import csv
import re
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect

from pickline_models.shift import Export
from tests.support.small_shift import RULES, cups, lacking, lines
from tests.support.web import MARKUP, press

START = datetime(2031, 3, 4, 8, tzinfo=ZoneInfo("Asia/Tokyo"))


def at(minutes):
    return START + timedelta(minutes=minutes)


@pytest.fixture
def opened(floor, visit, request):
    def open_shift(orders, stock=None, rules=None, **export):
        shift = floor.stack.client.shift(request.node.name[:60])
        shift.open(RULES | {"timezone": "Asia/Tokyo"} | (rules or {}), at=START)
        shift.update({"orders": orders, "stock": stock or cups(), **export})
        shift.wait(60)
        return shift, visit(f"/shifts/{shift.name}")

    return open_shift


def pick(shift, picker="p", out=None, back=None, short=0):
    shift.wait(60)
    cart = shift.next_cart(picker, at=out)
    shift.finish(cart.number, short=lacking(cart, short) if short else None, at=back)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def verdict(page):
    return page.locator(".verdict h2")


def fact(report, name):
    return report.locator("dl div", has=report.get_by_text(name, exact=True)).locator("dd")


def test_only_what_is_known_to_be_good_is_green_and_the_report_counts_as_the_board(opened):
    due = {"a": at(10), "b": at(120), "c": at(24 * 60)}
    shift, page = opened(lines(a=1, b=1, c=1), due=due)
    expect(verdict(page)).to_have_text("✓ On time")
    expect(page.locator("header")).to_contain_text("Tue 4 Mar · Asia/Tokyo")
    expect(page.locator(".due")).to_have_text(["08:10", "10:00", "5 Mar 08:00"])
    expect(page.locator("#ready a")).to_have_count(3)

    pick(shift, back=at(12))
    shift.add({"orders": [{"order": "x", "sku": "jug", "quantity": 1}], "due": {"x": at(60)}})
    shift.wait(60)
    cut_offs = page.locator(".cut-offs .state")
    expect(cut_offs).to_contain_text(["Missed: 1 late", "1 at risk", "On time", "On time"])
    shift.next_cart("p")
    press(page, "Close the shift")
    expect(verdict(page)).to_have_text("✕ Closed, 3 not picked")
    expect(page.locator(".state.good")).to_have_count(0)
    expect(page.locator("#not-picked")).to_contain_text(re.compile(r"x\s*jug"))
    follow(page, "Report")
    expect(fact(page, "not picked")).to_have_text("3")
    expect(fact(page, "picked late")).to_have_text("1")


def test_a_board_is_not_green_while_its_line_stands_still(floor, visit):
    line, shift = floor.stack.client.line("stalls"), floor.stack.client.shift("stalled")
    line.open(2, 1)
    shift.open(RULES, line=line.name, at=START)
    shift.update({"orders": lines(a=1), "stock": cups(), "due": {"a": at(60)}})
    page = visit("/shifts/stalled")
    expect(verdict(page)).to_have_text("✓ On time")
    line.feed([{"bin": f"b{n}", "pallet": f"P{n}", "pallet_size": 2} for n in range(5)])
    expect(page.get_by_text("Line stalls: ✕ Blocked")).to_be_visible()
    expect(page.locator(".state.good")).to_have_count(0)


def test_an_alerts_buttons_go_by_its_cause_and_not_by_its_words(opened):
    odd = [{"order": "a", "sku": "export rules", "quantity": 5}]
    shift, page = opened(odd, [cups()[0] | {"sku": "export rules"}], due={"a": at(1)})
    links = page.locator("#alerts a.button")
    expect(links).to_have_text(["Add a picker"])
    shift.set_rules({"closed_aisles": [0]})
    expect(links).to_have_text(["Change the rules", "Upload an export"])
    shift.set_rules({"closed_aisles": []})
    pick(shift)
    for shown in [], [odd[0] | {"quantity": 3}]:
        shift.update({"orders": shown})
    expect(page.locator("#alerts")).to_contain_text("how much export rules")
    expect(links).to_have_count(0)


def test_a_quantity_that_falls_is_a_loss_unless_it_may_be_booked(floor):
    shift = floor.stack.client.shift("falling")
    shift.open(RULES, at=START)
    shift.update({"orders": lines(a=5), "stock": cups()})
    assert shift.losses(Export(orders=lines(a=4))).lines == [("a", "cup")]
    assert not any(shift.losses(Export(orders=lines(a=2) + lines(a=3))))
    pick(shift, short=2)
    assert not any(shift.losses(Export(orders=lines(a=2))))
    assert shift.losses(Export(orders=lines(a=1))).orders == ["a"]


def test_an_orders_card_is_live_and_changes_cancels_and_restores_it(opened):
    shift, page = opened(lines(**{"a": 1, MARKUP: 2}), priority={"a": -3})
    page.get_by_role("searchbox").fill("<IMG")
    press(page, "Find")
    follow(page, MARKUP)
    press(page, "Make it urgent")
    expect(fact(page, "priority")).to_have_text("-4")
    shift.set_order(MARKUP, due=at(45))
    expect(page.get_by_label("Due time")).to_have_value("2031-03-04T08:45")
    page.get_by_label("Due time").fill("2031-03-04T09:30")
    press(page, "Move")
    expect(fact(page, "due")).to_have_text("09:30")
    assert shift.order(MARKUP).due == at(90)

    press(page, "Cancel the order")
    press(page, "Restore the order")
    expect(verdict(page)).to_contain_text("Open")
    pick(shift), pick(shift)
    expect(verdict(page)).to_have_text("✓ Picked")
    press(page, "Cancel the order")
    press(page, "They are put back")
    for step in "priority -4", "restored", "went out", "cancelled", "went back":
        expect(page.locator("#history")).to_contain_text(step)
    assert ["has been picked" in question for question in page.questions] == [False, True]


def test_a_pickers_card_shows_progress_and_passes_on_or_takes_back_the_cart(opened):
    shift, page = opened(lines(a=60), rules={"max_orders": 2})
    shift.next_cart("p")
    page.get_by_text("Pass on or take back").click()
    press(page, "Take it back")
    expect(page.locator("#crew")).to_contain_text("Free")
    shift.wait(60)
    cart = shift.next_cart("p")
    page.get_by_text("Pass on or take back").click()
    page.locator("#crew input").fill("q")
    shift.confirm(cart.number, 0, cart.picks[0].quantity)
    expect(page.locator("#crew")).to_contain_text("1 of 2 picks")
    press(page, "Pass it on")
    card = page.locator("#crew li", has=page.get_by_text("q", exact=True))
    expect(card).to_contain_text("1 of 2 picks")
    card.locator("details").evaluate("one => one.open = true")
    press(card, "Take it back")
    expect(card).to_contain_text("Free")
    assert shift.order("a").lines[0].left == cart.picks[1].quantity


def test_each_alert_has_its_answer_and_all_alerts_can_be_reached(opened):
    unstocked = [{"order": f"x{n}", "sku": f"jug{n}", "quantity": 1} for n in range(7)]
    shift, page = opened(lines(a=5), cups(far=0))
    pick(shift, short=2)
    alerts = page.locator("#alerts")
    count = alerts.locator("form", has_text="Count near")
    count.get_by_label("Units there").fill("40")
    press(count, "Save the count")
    expect(alerts).to_contain_text("There is no alert")
    pick(shift)

    for shown in [], lines(a=3):
        shift.update({"orders": shown})
    expect(alerts.get_by_role("button", name="Do not pick them")).to_be_visible()
    press(alerts, "Pick them")
    expect(alerts).to_contain_text("There is no alert")
    assert shift.order("a").lines[0].left == 3

    shift.add({"orders": unstocked})
    expect(alerts.get_by_role("link", name="1 more")).to_be_visible()
    press(alerts.locator(".card", has_text="jug0"), "Dismiss")
    follow(page, "1 dismissed")
    expect(page.locator("#in-force .card")).to_have_count(6)
    follow(page.locator("#dismissed"), "x0")
    expect(verdict(page)).to_contain_text("Stuck")
    follow(page, "Board")
    press(alerts.locator(".card", has_text="jug1"), "Cancel the order")
    expect(alerts).not_to_contain_text("jug1")
    shift.cancel("a")
    press(alerts, "They are put back")
    expect(alerts).not_to_contain_text("no longer wants")


def test_rules_change_in_an_open_shift_and_the_next_ones_start_from_them(floor, opened):
    shift, page = opened(lines(a=1), rules={"capacity": 9, "max_weight": 12.25})
    follow(page, "Rules")
    expect(page.get_by_label("Weight on a cart")).to_have_value("12.25")
    page.get_by_label("Orders on a cart").fill("4")
    page.get_by_label("Units on a cart").fill("")
    page.get_by_label("Breaks").fill("9:00-9:15, 23:50-00:10")
    page.get_by_label("Other rules").fill("partial = true")
    page.get_by_label("Closed aisles").fill("7")
    press(page, "Change the rules")
    expect(page.locator("output")).to_contain_text("there is no aisle '7'")
    page.get_by_label("Closed aisles").fill("1, 2")
    press(page, "Change the rules")
    page.get_by_text("Open the next shift").click()
    page.get_by_label("Next shift's name").fill("second")
    press(page, "Open it")
    expect(page.get_by_role("heading", name="second")).to_be_visible()
    rules = floor.stack.client.shift("second").rules()
    assert (rules.max_orders, rules.capacity, rules.closed_aisles) == (4, None, ["1", "2"])
    breaks = [rules.with_zone(moment) for pair in rules.crew.breaks for moment in pair]
    assert rules.partial and breaks == [at(60), at(75), at(950), at(970)]

    floor.stack.client.shift("third").open(after="second")
    page.goto(f"{floor.url}/shifts/{shift.name}")
    expect(verdict(page)).to_contain_text("Taken over")
    expect(page.locator("#not-picked")).to_contain_text("cup")
    follow(page, "Go to shift third")


def test_an_upload_that_drops_unpicked_work_asks_first_and_stock_goes_alone(opened, tmp_path):
    jugs = {"sku": "jug", "aisle": 1, "y": 9, "quantity": 2}
    wanted = [*lines(a=1, b=1, c=1), {"order": "a", "sku": "jug", "quantity": 1}]
    shift, page = opened(wanted, [*cups(), jugs])
    (stock := tmp_path / "stock.csv").write_text("sku,aisle,y,quantity\ncup,0,5,9\njug,1,9,9\n")
    (orders := tmp_path / "orders.csv").write_text("order,sku,quantity\na,cup,1\nb,cup,1\n")
    follow(page, "Exports")
    page.get_by_label("Stock, if").set_input_files(stock)
    press(page, "Upload")
    expect(page.get_by_text("The shift has taken 2 rows of stock")).to_be_visible()
    page.get_by_label("Open orders").set_input_files(orders)
    press(page, "Upload")
    said = re.compile(r"1 order would no longer be picked:\s*c\s*.*1 line:\s*a: jug")
    expect(page.locator("#losses")).to_contain_text(said)
    assert shift.order("c").state == "open"
    press(page, "Apply it all the same")
    expect(page.get_by_text("The shift has taken 2 orders")).to_be_visible()
    assert shift.order("c").state == "missing"


def test_a_range_of_days_is_reported_over_shifts_and_exported(floor, opened, tmp_path):
    day = 24 * 60
    shift, page = opened(lines(a=4), cups(far=0), due={"a": at(60)})
    pick(shift, "Ann", at(0), at(30))
    later = floor.stack.client.shift("later")
    later.open(after=shift.name, at=at(day))
    later.add({"orders": lines(b=6), "due": {"b": at(day + 10)}})
    pick(later, "ann", at(day), at(day + 15), short=1)

    page.get_by_text("Report on some days").click()
    page.get_by_label("To", exact=True).fill("2031-03-05")
    with page.expect_download() as download:
        press(page, "Save as a workbook")
    download.value.save_as(tmp_path / "days.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "days.xlsx")
    # Each cart walks 5 to the cups, and 5 back.
    assert list(sheets["pickers"].values)[1:] == [("ann", 2, 0.75, 2, 9, 2.7, 12, 20)]
    assert list(sheets["short-picks"].values)[1:] == [("near", "cup", None, 1, 1)]
    press(page, "Show")
    expect(fact(page, "percent on time")).to_have_text("50")

    assert len(shift.figures(date.min, date.max).carts) == 2

    days = "--from", "2031-03-05", "--to", "2031-03-09"
    floor.stack.cli("export", shift.name, *days, "-o", tmp_path / "days.csv")
    [_, row] = csv.reader((tmp_path / "days.csv").read_text().splitlines())
    assert row == ["2031-03-05", "1", "0.25", "1", "5", "4", "20", "10", "1", "0", "0"]


def test_the_pickers_code_has_the_address_by_which_the_browser_came(floor):
    code = floor.api.get("/shifts/any/join.svg", headers={"Referer": "http://hall:8080/shifts/any"})
    assert "http://hall:8080/shifts/any/pick?token=" in code.text
