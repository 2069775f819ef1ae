"""The picker's page in Chromium, on a small phone."""

from contextlib import suppress
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect

from tests.support.waiting import eventually
from tests.web.handheld import CASE, EAN, UPC, WEIGHED, Handheld, opened, row

MARKUP = "<img src=x onerror=alert(1)>'\"&"
CUPS_AND_JUGS = [row("cup", "A-01", 2), row("jug", "A-02", 5)]
NOTE_SIGNALS = """() => {
    window.signals = [];
    navigator.vibrate = (pattern) => signals.push(pattern);
    OscillatorNode.prototype.start = function () { signals.push(this.frequency.value); };
    OscillatorNode.prototype.stop = () => {};
}"""
TAP_AS_IT_APPEARS = """() => {
    const tap = new MouseEvent("click", { bubbles: true, detail: 1 });
    const screen = document.getElementById("putting-back");
    new MutationObserver((_, observer) => {
        if (screen.hidden) return;
        observer.disconnect();
        screen.querySelector(".main").dispatchEvent(tap);
    }).observe(screen, { attributes: true });
}"""


@pytest.fixture
def walking(visit, floor):
    def with_a_cart(shift, picker="p", **profile):
        shift.next_cart(picker)
        phone = Handheld(visit, floor, f"/shifts/{shift.name}/pick?picker={picker}", **profile)
        expect(phone.page.locator(".where:visible, #ending:visible")).to_be_visible()
        return phone

    return with_a_cart


def taken(shift, number=1):
    confirmed = shift.cart(number).confirmed
    return [
        takes and [(one.location, one.lot, one.quantity) for one in takes] for takes in confirmed
    ]


def test_a_scan_counts_only_for_the_stop_in_hand_and_presses_no_button(floor, walking):
    stock = [row("cup", "A-01", 2, 2), row("cup", "A-02", 5, 5)]
    shift = opened(floor, "scans", [("a", "cup", 7)], stock)
    phone = walking(shift)
    phone.tap("I am here")
    phone.page.evaluate(NOTE_SIGNALS)
    phone.page.keyboard.type("A-01")
    phone.page.keyboard.press("Enter")
    phone.says("✓ Here")
    phone.scan(CASE)
    phone.says("✕ That is 4, and 2 is left")
    right_buzz, right_tone, wrong_buzz, wrong_tone = phone.page.evaluate("signals")
    assert right_buzz != wrong_buzz and right_tone > wrong_tone
    phone.scan(f"]E0{EAN}", end="Tab")
    phone.scan(f"0{EAN}", end=None)
    phone.is_at("A-02")
    phone.scan(EAN)
    phone.says("✕ First scan the location, A-02")
    phone.scan("A-0", "A-02", UPC)
    phone.says(f"✕ {UPC} is not cup")
    phone.scan(f"]C101{CASE}17301231", "CUP")
    phone.shows("All stops are done")
    phone.button("Finish the cart").focus()
    phone.scan(EAN, "A-02")
    phone.page.keyboard.press("Enter")
    phone.has_sent_all()
    assert taken(shift) == [[("A-01", None, 2)], [("A-02", None, 5)]]
    assert shift.cart(1).state == "out"

    shift.add({"orders": [{"order": "b", "sku": "jug", "quantity": 1}], "stock": CUPS_AND_JUGS[1:]})
    shift.wait(60)
    phone.page.wait_for_timeout(600)
    phone.button("Finish the cart").evaluate("""(finish) => {
        finish.click();
        document.querySelector("[data-tap=next]").click();
    }""")
    eventually(lambda: shift.cart(1).state == "finished")
    phone.has_sent_all()
    assert shift.cart_of("p") is None and not phone.page.get_by_text("Waiting").is_visible()


@pytest.mark.parametrize("service_workers", ["allow", "block"])
def test_with_no_connection_picks_wait_in_order_and_a_reload_shows_the_cart(
    floor, walking, service_workers
):
    wanted = [(MARKUP, "cup", 3), ("a", "jug", 1)]
    shift = opened(floor, f"offline-{service_workers}", wanted, CUPS_AND_JUGS)
    phone = walking(shift, service_workers=service_workers)
    phone.shows(MARKUP)
    if service_workers == "allow":
        phone.page.evaluate("navigator.serviceWorker.ready")
        eventually(lambda: phone.page.evaluate("Boolean(navigator.serviceWorker.controller)"))
    floor.stack.kill(floor.process)
    try:
        phone.tap("I am here")
        phone.scan(EAN, EAN)
        expect(phone.page.locator("#unsent")).to_have_text("2 not yet sent")
        if service_workers == "allow":
            phone.page.reload()
        else:
            # With no service worker, the page turns a reload into such a visit.
            earlier, phone.page = phone.page, phone.page.context.new_page()
            earlier.close()
            phone.page.goto(earlier.url)
        phone.shows("1 → C1-")
        expect(phone.page.get_by_text("No connection")).to_be_visible()
        assert taken(shift) == [None, None]
    finally:
        floor.serve()
    phone.has_sent_all()
    assert taken(shift) == [[("A-01", None, 2)], None]
    walking(shift, " P").shows("2 taken")


def test_over_plain_http_back_leads_from_a_failed_reload_to_the_cart(floor, walking):
    phone = walking(opened(floor, "plain", [("a", "cup", 3)], CUPS_AND_JUGS))
    link = f"{floor.url}/shifts/plain/pick?picker=p&token={floor.tokens.floor_token}"
    # So the page cannot turn the reload into a visit, as when it has not yet noticed the outage.
    phone.page.add_init_script(
        "addEventListener('beforeunload', (e) => e.stopImmediatePropagation())"
    )
    with phone.page.expect_request_finished(lambda one: "?kept=" in one.url):
        phone.page.goto(link.replace("127.0.0.1", "hall.test"))
    phone.is_at("A-01")
    assert not phone.page.evaluate("isSecureContext")
    phone.cut_off()
    with pytest.raises(Error, match="ERR_INTERNET_DISCONNECTED"):
        phone.page.reload()

    def shows_an_error():
        with suppress(Error):  # The page cannot be asked while it is being replaced.
            return phone.page.evaluate("location.protocol") == "chrome-error:"

    eventually(shows_an_error)
    phone.page.evaluate("setTimeout(() => history.back())")
    phone.is_at("A-01")


def test_a_picker_skips_changes_weighs_counts_and_stops_part_way(floor, walking):
    stock = [*CUPS_AND_JUGS, row("tea", "A-03", 8), row("tea", "B-09", 12, preference=1)]
    shift = opened(floor, "changes", [("a", "cup", 3), ("a", "jug", 2), ("a", "tea", 0.5)], stock)
    phone = walking(shift)
    phone.tap("Skip", "I am here", "Took 2")
    phone.is_at("A-03")
    phone.tap("More", "Another lot or location", "B-09", "Short or amount")
    phone.key_in(".3")
    phone.tap("Save")
    phone.shows("0.2 kg →")
    phone.tap("Stops", "A-02", "Short or amount")
    phone.key_in("3")
    phone.tap("The rest is not there")
    phone.says("takes 2 at most")
    phone.tap("Delete")
    phone.key_in("1")
    phone.tap("The rest is not there")
    phone.shows("What is left at A-02?")
    phone.tap("That is left", "More", "Stop here, and bring it back")
    eventually(lambda: shift.cart(1).state == "finished")
    assert [(one.type, one.location, one.quantity) for one in shift.confirmations()] == [
        ("picked", "A-02", 1), ("short", "A-02", 1), ("picked", "B-09", 0.3)
    ]  # fmt: skip
    assert [(one.task, one.location) for one in shift.status().locations] == [("refill", "A-02")]


def test_where_several_lots_lie_the_lot_is_scanned_or_chosen(floor, walking):
    days = {"L1": "2040-01-01", "L2": "2041-01-01", "OLD": "2001-01-01"}
    stock = [row("cup", "A-01", 2, lot=lot, expires=day) for lot, day in days.items()]
    shift = opened(floor, "lots", [("a", "cup", 4)], stock)
    phone = walking(shift)
    phone.scan("A-01", EAN)
    phone.says("Several lots lie here")
    phone.scan(f"]d2010{EAN}10OLD")
    phone.says("Lot OLD has expired")
    phone.scan(*[f"]d2010{EAN}10L2\x1d21S-7"] * 2)
    phone.says("Serial number S-7 is counted already")
    phone.scan(f"(01)0{EAN}(10)L2", "L1")
    phone.tap("Took 2")
    phone.has_sent_all()
    assert taken(shift) == [[("A-01", "L2", 2), ("A-01", "L1", 2)]]


def test_a_cancelled_order_is_struck_off_and_a_cart_that_is_taken_back_says_so(floor, walking):
    wanted = [("a", "cup", 2), ("a", "jug", 1), ("b", "jug", 1)]
    shift = opened(floor, "struck", wanted, CUPS_AND_JUGS)
    phone = walking(shift)
    phone.scan("A-01", EAN, EAN)
    phone.has_sent_all()
    phone.page.evaluate(TAP_AS_IT_APPEARS)
    shift.cancel("a")
    phone.shows("2 × cup from C1-")
    phone.tap("They are back")
    expect(phone.page.locator("#bins .struck")).to_contain_text("a · struck off")
    phone.has_sent_all()
    assert not shift.order("a").to_put_back

    phone.cut_off()
    phone.scan("A-02", f"0{UPC}")
    shift.hand_back(1)
    phone.page.context.set_offline(False)
    phone.shows("not recorded, so put them back: 1 × jug")
    phone.page.reload()
    phone.tap("I have read it")
    phone.shows("Cart 1 was taken back")
    phone.tap("I have read it")
    phone.shows("Take the next cart")


def test_a_shared_phone_changes_its_picker_and_zone_and_passes_a_cart_on(floor, visit):
    wanted = [(f"order-{number}", "cup", 1) for number in range(12)]
    zones = {"far": {"aisles": ["2"]}}
    shift = opened(floor, "shared", wanted, [row("cup", "HALL-A-01-02-03", 2)], zones=zones)
    shift.next_cart("p", zones=["far"])
    phone = Handheld(visit, floor, "/shifts/shared/pick")
    phone.page.get_by_label("Your name").focus()
    phone.scan(EAN)
    phone.page.get_by_label("Your name").fill("p")
    phone.page.get_by_label("Zone").select_option("Everywhere")
    phone.tap("Start", "Take the next cart")
    phone.is_at("HALL-A-01-02-03")
    phone.scan("HALL-A-01-02-03", *[EAN] * 11)
    for one in (
        phone.page.locator("#where"),
        phone.page.locator("#bins .next"),
        phone.button("Skip"),
    ):
        expect(one).to_be_in_viewport(ratio=0.99)
    assert phone.page.evaluate("document.documentElement.scrollWidth") <= 360

    floor.stack.client.shift("shared-next").open(after="shared")
    phone.tap("More", "Pass the cart on")
    phone.page.get_by_label("Who takes the cart?").fill("q")
    phone.tap("Pass it on", "Change picker or zone")
    phone.page.get_by_label("Your name").fill("q")
    phone.page.keyboard.press("Enter")
    phone.shows("1 → C1-12")
    assert (shift.cart(1).picker, shift.latest().status().pickers[0].zones) == ("q", None)


def test_bursts_of_text_are_neither_joined_nor_cut_and_labels_say_their_amounts(floor, visit):
    opened(floor, "codes", [("a", "cup", 1)], CUPS_AND_JUGS)
    page = Handheld(visit, floor, "/shifts/codes/pick").page
    page.evaluate(
        "async () => { window.codes = await import(`${document.body.dataset.files}/codes.js`) }"
    )
    known, label = ["1001", "10012", EAN, UPC], f"01{WEIGHED}"
    cut = (
        "([bursts, known, isEnded]) => codes.codesIn(bursts, (one) => known.includes(one), isEnded)"
    )
    for bursts, is_ended, codes in [
        (["1001", "1001"], False, ["1001", "1001"]),
        (["1001", "2"], True, ["10012"]),
        (["1001", "3"], False, ["10013"]),
        (["1001", "345"], True, ["1001345"]),
        (list("91001"), True, ["91001"]),
        (["other", EAN], False, ["other", EAN]),
        ([EAN + UPC + EAN], False, [EAN, UPC, EAN]),
        (["10011001"], False, ["10011001"]),
    ]:
        assert page.evaluate(cut, [bursts, known, is_ended]) == codes
    count = (
        "([text, unit, own]) => codes.unitsIn(codes.parse(text), { sku: 's', unit }, { s: own })"
    )
    for text, unit, units in [
        (f"{label}3103000300311100001210L1", "kg", 0.3),
        (f"(01){WEIGHED}(3102)000125", "kg", 1.25),
        (f"{label}3103000300", None, 1),
        (f"]C102{WEIGHED}3712", None, 12),
        (f"{label}308\x1d10L1", None, 8),
    ]:
        assert page.evaluate(count, [text, unit, [WEIGHED]]) == units


def test_a_serial_number_goes_on_a_cart_once_however_it_is_taken(floor, walking):
    stock = [row("cup", "A-01", 2, 1, lot=f"S{n}", preference=n) for n in (1, 2, 3)]
    shift = opened(floor, "serials", [("a", "cup", 2)], stock)
    phone = walking(shift)
    phone.scan("A-01", f"010{EAN}21S3", "A-01", f"010{EAN}21S3")
    phone.says("Serial number S3 is counted already")
    phone.scan(EAN)
    phone.says("Several lots lie here")
    phone.scan("S3")
    phone.says("✕ S3 is on this cart already")
    expect(phone.button("Lot S3")).to_have_count(0)
    phone.scan("S1", EAN)
    phone.shows("All stops are done")
    phone.has_sent_all()
    assert taken(shift) == [[("A-01", "S3", 1)], [("A-01", "S1", 1)]]


def test_stops_and_other_locations_are_scanned_and_a_scan_sends_no_form(floor, walking):
    lots = [row("cup", "B-09", 12, lot=lot, preference=1) for lot in "XY"]
    wanted = [("a", "cup", 2), ("a", "tea", 0.5)]
    shift = opened(floor, "elsewhere", wanted, [*CUPS_AND_JUGS, *lots, row("tea", "A-03", 8)])
    phone = walking(shift)
    phone.tap("More", "Another lot or location")
    phone.scan("B-09", "Y", f"010{EAN}21S-1")
    phone.tap("Stops")
    phone.scan("A-03", f"01{WEIGHED}3103000300")
    phone.shows("0.2 kg of tea")
    phone.tap("More", "Pass the cart on")
    phone.scan(EAN)
    phone.tap("Back")
    phone.has_sent_all()
    assert taken(shift) == [[("B-09", "Y", 1)], [("A-03", None, 0.3)]]
    assert shift.cart(1).picker == "p"


def test_picks_that_have_waited_replace_nothing_and_name_only_what_is_not_recorded(floor, walking):
    shift = opened(floor, "overruled", [("a", "cup", 3), ("a", "jug", 5)], CUPS_AND_JUGS)
    phone = walking(shift)
    phone.cut_off()
    phone.scan("A-01", EAN)
    phone.tap("Skip")
    phone.scan("A-02", UPC)
    shift.confirm(1, 0, 3)
    phone.page.context.set_offline(False)
    phone.shows("Cart 1 was changed elsewhere. Check that it has 3 × cup in bin C1-1.")
    phone.has_sent_all()
    assert taken(shift) == [[("A-01", None, 3)], [("A-02", None, 1)]]

    phone.tap("I have read it")
    phone.cut_off()
    phone.scan(UPC, UPC)
    shift.pass_on(1, "q")
    phone.page.context.set_offline(False)
    phone.shows("put them back: 2 × jug in bin C1-1, from A-02.")


def test_the_next_shifts_page_leads_to_picks_that_wait_under_the_old_name(floor, walking):
    shift = opened(floor, "early", [("a", "cup", 3)], CUPS_AND_JUGS)
    phone = walking(shift)
    phone.cut_off()
    phone.scan("A-01", EAN)
    expect(phone.page.locator("#unsent")).to_have_text("1 not yet sent")
    context = phone.page.context
    phone.page.close()
    context.set_offline(False)
    floor.stack.client.shift("late").open(after="early")
    page = context.new_page()
    page.goto(f"{floor.url}/shifts/late/pick")
    page.get_by_role("link", name="1 not yet sent for early").tap()
    eventually(lambda: taken(shift) == [[("A-01", None, 1)]])


@pytest.mark.parametrize("seed", range(3))
def test_random_taps_scans_reloads_and_outages_leave_the_server_with_what_was_done(
    floor, visit, seed
):
    wanted = [(f"o{n}", sku, 1 + (n + seed) % 5) for n in range(9) for sku in ("cup", "jug")]
    stock = [row("cup", "A-01", 2, 999, lot=lot) for lot in "XY"] + [row("jug", "A-02", 5, 999)]
    shift = opened(floor, f"random-{seed}", wanted, stock, max_orders=3)
    phone = Handheld(visit, floor, f"/shifts/{shift.name}/pick")
    script = (Path(__file__).parent / "random_picker.js").read_text()
    in_bins = phone.page.evaluate(script, {"seed": seed, "codes": [EAN, CASE, UPC]})
    recorded = {}
    for one in shift.confirmations():
        if one.type == "picked":
            recorded[f"{one.bin} {one.sku}"] = (
                recorded.get(f"{one.bin} {one.sku}", 0) + one.quantity
            )
    assert recorded == {key: units for key, units in in_bins.items() if units}
    assert sum(recorded.values()) > 10
