"""Rules and cells as a request's fields. Nothing here knows what a header is called.

`rows` holds a table under its rules. `quantities`, `spots`, `order_fields` and `items` read its
fields, and `lines` decides which lines are picked. `orders_and_stock`, `picks` and `records` put a
request together, and `verdict` writes up what was read.
"""
