"""From a demand to the arrays that the search works on.

`packing` fills each order's bins, `parts` cuts the orders to fit carts, and `stock_rows` lays out
the stock. `known` reads the carts to start from, and `problem` puts it all together.
"""
