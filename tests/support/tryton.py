"""A real Tryton server on loopback, and a clerk who works in it."""

import os
import secrets
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

from celery.platforms import set_pdeathsig
from proteus.config import set_xmlrpc_session

from pickline.service.embedded import free_port
from tests.support.waiting import eventually

SHIPMENT = "stock.shipment.out"


@contextmanager
def tryton_server(folder):
    """Yield the URL, the user and the password of a new database with stock and lots."""
    port, password, programs = free_port(), secrets.token_hex(12), Path(sys.executable).parent
    folder.mkdir()
    (folder / "erp.sqlite").touch()
    (folder / "password").write_text(password)
    env = os.environ | {
        "TRYTOND_DATABASE__URI": "sqlite://",
        "TRYTOND_DATABASE__PATH": str(folder),
        "TRYTOND_WEB__LISTEN": f"127.0.0.1:{port}",
        "TRYTONPASSFILE": str(folder / "password"),
    }
    activate = ["-u", "stock_lot", "--activate-dependencies", "--no-indexes"]
    admin = [programs / "trytond-admin", "-d", "erp", *activate]
    subprocess.run(admin, env=env, input=b"\n", check=True)  # It asks for an e-mail address.
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(
            [programs / "trytond", "-d", "erp"],
            env=env,
            stderr=log,
            preexec_fn=lambda: set_pdeathsig("SIGKILL"),
        )
    login = f"http://127.0.0.1:{port}/erp/rpc/", "admin", password

    def answers():
        assert server.poll() is None, (folder / "log").read_text()
        with suppress(ConnectionError), set_xmlrpc_session(*login):
            return True

    try:
        eventually(answers)
        yield login
    finally:
        server.kill()
        server.wait()


class Clerk:
    """Sets up a company with one warehouse, and does what its office and its packers do."""

    def __init__(self, session, shelves, skus):
        self.session = session
        self.currency = self.create("currency.currency", name="Euro", code="EUR", symbol="€")
        party = self.create("party.party", name="Wholesaler")
        self.company = self.create("company.company", party=party, currency=self.currency)
        admin = self.find("res.user", login="admin")["id"]
        working = {"companies": [("add", [self.company])], "company": self.company}
        self.call("res.user", "write", [admin], working)
        session._context = self.call("res.user", "get_preferences", True)
        self.customer = self.create("party.party", name="Shop")
        self.address = self.create("party.address", party=self.customer)
        self.unit = self.find("product.uom", name="Unit")["id"]
        self.places = {
            code: self.find("stock.location", code=code)["id"]
            for code in ("WH", "STO", "OUT", "CUS", "SUP")
        }
        self.places["lost"] = self.find("stock.location", type="lost_found")["id"]
        for name in (*shelves, "Picked"):
            self.places[name] = self.create("stock.location", name=name, parent=self.places["STO"])
        self.products, self.lots = {}, {}
        for sku in skus:
            template = self.create(
                "product.template", name=sku, type="goods", default_uom=self.unit
            )
            self.products[sku] = self.create("product.product", template=template, suffix_code=sku)

    def call(self, model, method, *arguments, **context):
        remote = getattr(self.session.get_proxy(model), method)
        return remote(*arguments, self.session.context | context)

    def create(self, model, **values):
        return self.call(model, "create", [values])[0]

    def find_all(self, model, *fields, **wanted):
        domain = [(name, "=", value) for name, value in wanted.items()]
        return self.call(model, "search_read", domain, 0, None, None, ["id", *fields])

    def find(self, model, *fields, **wanted):
        return self.find_all(model, *fields, **wanted)[0]

    def press(self, number, *buttons):
        shipment = self.find(SHIPMENT, number=number)["id"]
        for button in buttons:
            self.call(SHIPMENT, button, [shipment])

    def state(self, number):
        return self.find(SHIPMENT, "state", number=number)["state"]

    def receive(self, rows):
        moves = [self._move("SUP", shelf, sku, lot, n) for (shelf, sku, lot), n in rows.items()]
        self.call("stock.move", "do", self.call("stock.move", "create", moves))

    def count(self, shelf, sku, lot, units):
        line = {"product": self.products[sku], "lot": self._lot(sku, lot), "quantity": units}
        inventory = self.create(
            "stock.inventory",
            location=self.places[shelf],
            date=date.today(),
            empty_quantity="keep",
            lines=[("create", [line])],
        )
        self.call("stock.inventory", "confirm", [inventory])

    def order(self, lot=None, **wanted):
        """Enter a shipment that waits, and return its number."""
        moves = [self._move("OUT", "CUS", sku, lot, units) for sku, units in wanted.items()]
        shipment = self.create(
            SHIPMENT,
            customer=self.customer,
            delivery_address=self.address,
            warehouse=self.places["WH"],
            warehouse_storage=self.places["STO"],
            warehouse_output=self.places["OUT"],
            moves=[("create", moves)],
        )
        self.call(SHIPMENT, "wait", [shipment])
        return self.find(SHIPMENT, "number", id=shipment)["number"]

    def change(self, number, sku, units):
        self.press(number, "wait", "draft")
        shipment = f"{SHIPMENT},{self.find(SHIPMENT, number=number)['id']}"
        line = self.find("stock.move", shipment=shipment, product=self.products[sku])
        self.call("stock.move", "write", [line["id"]], {"quantity": units})
        self.press(number, "wait")

    def ledger(self):
        """Return the stock by place, sku and lot, and the deliveries by order, from all moves."""
        fields = "product.code", "lot.number", "quantity", "shipment.rec_name"
        names = {place: name for name, place in self.places.items()}
        stock, delivered = Counter(), Counter()
        moves = self.find_all("stock.move", *fields, "from_location", "to_location", state="done")
        for move in moves:
            goods = move["product."]["code"], move["lot."] and move["lot."]["number"]
            stock[names[move["from_location"]], *goods] -= move["quantity"]
            stock[names[move["to_location"]], *goods] += move["quantity"]
            if move["to_location"] == self.places["CUS"]:
                delivered[move["shipment."]["rec_name"], *goods] += move["quantity"]
        inside = {key: n for key, n in stock.items() if n and key[0] not in ("SUP", "CUS", "lost")}
        return inside, dict(+delivered)

    def _lot(self, sku, number):
        if number and (sku, number) not in self.lots:
            lot = self.create("stock.lot", product=self.products[sku], number=number)
            self.lots[sku, number] = lot
        return self.lots.get((sku, number))

    def _move(self, source, target, sku, lot, units):
        return {
            "from_location": self.places[source],
            "to_location": self.places[target],
            "product": self.products[sku],
            "lot": self._lot(sku, lot),
            "unit": self.unit,
            "quantity": units,
            "unit_price": Decimal(1),
            "currency": self.currency,
        }
