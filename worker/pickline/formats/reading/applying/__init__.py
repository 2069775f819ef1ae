"""From rules and cells to a request's fields. Nothing here knows a header's name.

`rows` keeps count of a table's rows, `lines` adds what orders need, and `stock` what stock does.
`orders_and_stock`, `picks` and `records` make the fields, and `verdict` writes a table up.
"""
