"""The usual exports of well-known systems need no answer, or one or two.

The headers are written from memory of those systems, and the rows are invented. Each pair wants 4
cups for the order O1, and has 50 at A-05.
"""

import pytest

from tests.formats.exports import STOCK, asked, held, lines, read, typed


def one_row(text):
    """A table from `header=cell` pairs that are parted by `|`."""
    headers, cells = zip(*(pair.strip().split("=") for pair in text.split("|")), strict=True)
    return ";".join(headers) + " / " + ";".join(cells)


SYSTEMS = {
    "Odoo sales": (
        """Order Reference=O1|Creation Date=2031-03-01|Customer=Elm Ltd|Salesperson=Admin
        |Activities=Call|Company=Acme|Total=9.00|Status=Sales Order|Invoice Status=To Invoice
        |Delivery Date=2031-03-04|Order Lines/Product=[CUP] Cup|Order Lines/Quantity=6.0
        |Order Lines/Delivery Quantity=2.0|Order Lines/Unit of Measure=Units
        |Order Lines/Unit Price=1.5|Order Lines/Invoiced Quantity=2.0|Untaxed Amount=9""",
        """Location=WH/Stock/A-05|Product=[CUP] Cup|Product Category=All|Lot/Serial Number=L1
        |Package=PACK1|Owner=|Inventoried Quantity=50.0|Reserved Quantity=0.0|Unit of Measure=Units
        |Value=75.0|Company=Acme|Incoming Date=2031-01-01|Removal Date=2091-01-01""",
        0,
    ),
    "Odoo transfers": (
        """Reference=O1|From=WH/Stock|To=Partners/Customers|Contact=Elm Ltd|Responsible=Admin
        |Scheduled Date=2031-03-04 09:00:00|Deadline=2031-03-04 12:00:00|Source Document=S001
        |Operation Type=Acme: Delivery Orders|Priority=Normal|Status=Ready
        |Operations/Product=[CUP] Cup|Operations/Demand=4.0|Operations/Quantity=3.0""",
        STOCK,
        1,
    ),
    "ERPNext": (
        """Date=2031-03-01|Sales Order=O1|Status=To Deliver and Bill|Customer=Elm Ltd|Item Code=CUP
        |Description=Cup|Qty=6|Delivered Qty=2|Qty to Deliver=4|Billed Qty=0|Qty to Bill=6|Amount=9
        |Billed Amount=0|Pending Amount=9|Amount Delivered=3|Delivery Date=2031-03-04
        |Delay (in Days)=0|Time Taken to Deliver=2d|Warehouse=Stores - AC|Company=Acme""",
        """Item=CUP|Item Name=Cup|Item Group=Products|Warehouse=A-05 - AC|Stock UOM=Nos
        |Balance Qty=50|Balance Value=75|Opening Qty=10|Opening Value=15|In Qty=45|In Value=60
        |Out Qty=5|Out Value=7|Valuation Rate=1.5|Reserved Stock=0|Company=Acme""",
        1,
    ),
    "Shopify": (
        """Name=O1|Email=a@example.org|Financial Status=paid|Paid at=2031-03-01 10:00:00 +0100
        |Fulfillment Status=unfulfilled|Fulfilled at=|Accepts Marketing=no|Currency=EUR|Subtotal=6
        |Shipping=4|Taxes=1|Total=11|Discount Code=X|Discount Amount=0|Shipping Method=Standard
        |Created at=2031-03-01|Lineitem quantity=4|Lineitem name=Cup|Lineitem price=1.5
        |Lineitem compare at price=2|Lineitem sku=CUP|Lineitem requires shipping=true
        |Lineitem taxable=true|Lineitem fulfillment status=pending|Billing Name=B|Billing Street=S 1
        |Billing Address1=S 1|Billing Address2=2|Billing Company=C|Billing City=Ulm|Billing Zip=1
        |Billing Province=BW|Billing Country=DE|Billing Phone=1|Shipping Name=B|Shipping Street=S
        |Shipping Company=C|Shipping City=Ulm|Shipping Province Name=BW|Notes=n|Note Attributes=a
        |Cancelled at=|Payment Method=Card|Payment Reference=r|Refunded Amount=0|Vendor=V
        |Outstanding Balance=0|Employee=E|Location=Shop|Device ID=3|Id=71|Tags=t|Risk Level=Low
        |Source=web|Lineitem discount=0|Tax 1 Name=VAT|Tax 1 Value=1|Phone=1|Receipt Number=5
        |Duties=0|Payment ID=p|Payment Terms Name=Net|Payment References=r""",
        """Handle=cup|Title=Cup|Option1 Name=Title|Option1 Value=Default Title|SKU=CUP|HS Code=69
        |COO=PT|Location=Main|Bin name=A-05|Incoming (not editable)=9|Unavailable (not editable)=1
        |Committed (not editable)=4|Available (not editable)=50|On hand (current)=55
        |On hand (new)=""",
        1,
    ),
    "Amazon": (
        """order-id=O1|order-item-id=881|purchase-date=2031-03-01T10:00:00+00:00
        |payments-date=2031-03-01|reporting-date=2031-03-02|promise-date=2031-03-04
        |days-past-promise=-2|buyer-email=a@example.org|buyer-name=B|buyer-phone-number=1|sku=CUP
        |product-name=Cup|quantity-purchased=6|quantity-shipped=2|quantity-to-ship=4
        |ship-service-level=Standard|recipient-name=B|ship-address-1=S|ship-address-2=2
        |ship-city=Ulm|ship-state=BW|ship-postal-code=1|ship-country=DE|is-business-order=false
        |purchase-order-number=P|price-designation=B|is-prime=false|sales-channel=Amazon.de
        |is-buyer-requested-cancellation=false|buyer-requested-cancel-reason=""",
        STOCK,
        0,
    ),
    "SAP": (
        """Document Date=01.03.2031|Sales Document Type=OR|Sales Document=O1|Item=10
        |Sold-To Party=1000|Customer Reference=P|Material=CUP|Material Description=Cup
        |Order Quantity (Item)=4|Confirmed Quantity (Item)=4|Sales Unit=EA|Net Value (Item)=6,00
        |Document Currency=EUR|Delivery Date=14.03.2031|Plant=1000|Shipping Point=1|Route=R1
        |Sales Organization=1|Distribution Channel=10|Division=00|Created By=U
        |Reason for Rejection=""",
        """Material=CUP|Plant=1000|Storage Location=0001|Stock Category=|Batch=L1|Special Stock=
        |Material Description=Cup|Storage Type=001|Storage Bin=A-05|Total Stock=50
        |Available Stock=50|Base Unit of Measure=EA|GR Date=14.01.2031|Storage Unit=1|Quant=7""",
        2,
    ),
    "NetSuite": (
        """Internal ID=55|Date=3/14/2031|Type=Sales Order|Document Number=O1|Name=Elm Ltd|Memo=m
        |PO/Check Number=P|Account=Sales|Item=CUP|Quantity=6|Quantity Committed=4
        |Quantity Fulfilled/Received=2|Quantity Billed=0|Item Rate=1.5|Amount=9|Class=Web
        |Status=Partially Fulfilled|Location=Main|Ship Date=3/15/2031|Ship Via=UPS""",
        """Item=CUP|Display Name=Cup|Location=Main|Bin Number=A-05|Inventory Number=L1|Status=Good
        |On Hand=50|Available=50""",
        1,
    ),
    "Business Central": (
        """Document Type=Order|Document No.=O1|Sell-to Customer No.=C1|Line No.=10000|Type=Item
        |No.=CUP|Variant Code=|Description=Cup|Location Code=MAIN|Reserve=Optional|Quantity=6
        |Qty. to Ship=4|Reserved Qty. (Base)=0|Unit of Measure Code=PCS|Line Amount Excl. VAT=9
        |Shipment Date=2031-03-04|Outstanding Quantity=4|Quantity Shipped=2""",
        """Location Code=MAIN|Zone Code=PICK|Bin Code=A-05|Item No.=CUP|Unit of Measure Code=PCS
        |Qty. per Unit of Measure=1|Default=Yes|Dedicated=No|Fixed=Yes|Quantity=50
        |Quantity (Base)=50|Bin Type Code=PUTPICK|Block Movement=|Bin Ranking=100|Min. Qty.=5
        |Max. Qty.=99|Pick Quantity (Base)=0|Available Qty. to Take=50|Cross-Dock Bin=No""",
        0,
    ),
    "Dynamics 365": (
        """Sales order=O1|Line number=1|Customer account=C1|Item number=CUP|Product name=Cup
        |Quantity=9|Deliver remainder=4|Unit=ea|Site=1|Warehouse=11|Unit price=1.5|Net amount=13.5
        |Requested ship date=2031-03-04|Requested receipt date=2031-03-06|Mode of delivery=10
        |Line status=Open order|Delivery type=Stock""",
        """Item number=CUP|Product name=Cup|Search name=Cup|Site=1|Warehouse=11|Location=A-05
        |License plate=LP1|Inventory status=Available|Batch number=L1|Physical inventory=50
        |Physical reserved=0|Available physical=50|Available physical on exact dimensions=50
        |Ordered in total=9|On order=4|Ordered reserved=0|Available for reservation=50
        |Total available=55""",
        0,
    ),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_usual_export_needs_few_answers(tmp_path, system):
    *tables, count = SYSTEMS[system]
    orders, stock = (text if text == STOCK else one_row(text) for text in tables)
    questions = asked(tmp_path, orders, stock) if count else []
    assert len(questions) == count, [question.text for question in questions]
    ways = (next(way for way in one.options if "--ignore" in way) for one in questions)
    request = read(tmp_path, orders, stock, **typed(" ".join(ways))).request
    ((order, sku, units),) = lines(request)
    assert (order, units, held(request, sku)) == ("O1", 4, [("A-05", 50)])
