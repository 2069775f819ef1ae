"""A shift's way through the pages, in a real browser."""

from playwright.sync_api import expect

from tests.support.small_shift import RULES, cups, lines
from tests.support.waiting import eventually
from tests.support.web import MARKUP, PHONE, press
from tests.support.work import EXAMPLES


def test_a_planner_gets_from_an_empty_service_to_a_picker_walking(floor, visit):
    page = visit("/")
    page.get_by_label("Site's name").fill("hall")
    page.get_by_label("Site file").set_input_files(EXAMPLES / "site.toml")
    press(page, "Add the site")
    expect(page.get_by_text("version 1")).to_be_visible()
    page.locator("details:has(select)").evaluate("one => one.open = true")
    page.get_by_label("Name", exact=True).fill("first")
    page.get_by_label("Seconds to plan").fill("0.3")
    press(page, "Open the shift")
    page.get_by_role("link", name="Upload orders and stock").click()

    page.get_by_label("Open orders").set_input_files(EXAMPLES / "sales-orders.csv")
    page.get_by_label("Stock, if").set_input_files(EXAMPLES / "stock-on-hand.csv")
    press(page, "See how they are read")
    units = page.locator(".figures").last.locator("dd").last
    before = units.text_content()
    press(page, "For these orders: pick it")
    expect(units).not_to_have_text(before)
    press(page, "Confirm, and send to the shift")
    expect(page.get_by_text("The shift has taken")).to_be_visible()
    assert floor.stack.client.site("hall").tables["stock"].reserved == "these"
    press(page, "Upload")
    page.get_by_role("link", name="Go to the board").click()
    assert floor.stack.client.site("hall").version == 2

    link = page.get_by_role("link", name="Open the picker's page").get_attribute("href")
    path, _, token = link.removeprefix(floor.url).partition("?token=")
    phone = visit(path, token, **PHONE)
    phone.get_by_label("Your name").fill("p1")
    for button in "Start", "Take the next cart":
        expect(phone.get_by_role("button", name=button)).to_be_visible()
        phone.wait_for_timeout(600)  # Any sooner, it would count as a double tap.
        press(phone, button)
    expect(phone.get_by_role("heading", name="Cart 1")).to_be_visible()
    expect(page.locator("#crew")).to_contain_text("Cart 1")
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]


def test_the_board_and_the_line_follow_a_short_pick_through_an_outage(floor, visit):
    client = floor.stack.client
    line, shift = client.line("dock"), client.shift("walked")
    line.open(4, 2)
    shift.open(RULES | {"max_orders": 2}, line="dock")
    jug = {"sku": MARKUP, "aisle": 1, "y": 9, "quantity": 2}
    wanted = [*lines(a=3), {"order": MARKUP, "sku": MARKUP, "quantity": 2}]
    shift.update({"orders": wanted, "stock": [*cups(far=0), jug]})
    shift.wait(60)
    board, dock = visit("/shifts/walked"), visit("/lines/dock")
    for position, pick in enumerate(shift.next_cart("p").picks):
        shift.confirm(1, position, 1 if pick.sku == MARKUP else 3)

    floor.stack.kill(floor.process)
    expect(board.get_by_text("No connection")).to_be_visible()
    shift.finish(1)
    floor.serve()
    back = shift.cart(1)
    expect(board.locator("#alerts")).to_contain_text(f"Cannot pick order {MARKUP}")
    expect(board.get_by_text("No connection")).to_be_hidden()
    line.feed([{"bin": pick.bin} for pick in back.cart.picks])
    expect(dock.locator("#live_decisions")).to_contain_text("C1-2")
    press(board, "Close the shift")
    eventually(lambda: shift.status().status == "closed")


def test_a_planner_answers_on_the_page_which_speaks_of_no_option(floor, visit, tmp_path):
    client = floor.stack.client
    client.add_site("asking", EXAMPLES / "site.toml")
    client.shift("asking").open({"site": "asking", "time_limit": 0.1})
    (orders := tmp_path / "orders.csv").write_bytes(
        f"Beleg,sku,qty,Priority,Kz,Wer,{MARKUP}\nŁ1,CUP,4,Gold,x,u,m\n".encode("cp1250")
        + b"O2,CUP,1,Blei,y,u,m\n"
    )
    (stock := tmp_path / "stock.csv").write_text(
        "sku,location,qty,QS\nCUP,A-01-1,9,Q\nCUP,B-01-1,7,F"
    )
    page = visit("/shifts/asking/exports")
    page.get_by_label("Open orders").set_input_files(stock)
    press(page, "Upload")
    expect(page.get_by_text("This looks like a table of stock")).to_be_visible()

    page.get_by_label("Open orders").set_input_files(orders)
    page.get_by_label("Stock, if").set_input_files(stock)
    press(page, "Upload")
    page.get_by_role("button", name="Central European").click()
    press(page, "Beleg")
    page.get_by_label("priority 1").select_option("Gold")
    page.get_by_label("priority 2").select_option("Blei")
    assert "--" not in page.locator("main").inner_text()
    press(page, "Rank them so, the most urgent first")
    expect(page.get_by_text("4 questions to answer")).to_be_visible()
    page.get_by_label("orders column Kz").select_option("group")
    expect(page.get_by_text("3 questions to answer")).to_be_visible()
    question = page.locator('[data-name="QS"]')
    question.locator('[value="F"]').check()
    question.get_by_role("button", name="Use only the ticked rows").click()
    expect(page.locator("#confirm")).to_be_disabled()
    press(page, "None of the 2 unknown columns has a bearing")
    press(page, "Confirm, and send to the shift")
    expect(page.get_by_text("has taken 2 orders and 1 row of stock")).to_be_visible()

    client.add_site("asking", EXAMPLES / "site.toml")
    page.get_by_label("Open orders").set_input_files([])
    press(page, "Upload")
    expect(page.get_by_text("has taken 1 row of stock")).to_be_visible()
    assert client.site("asking").version == 2
