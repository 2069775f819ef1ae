"""Who gets scarce stock, for waves and plans alike.

`urgency` ranks the orders. `court` rules which of them a wave must take, and which it may not.
A plan goes on to the rows of stock: `shelves` says which a line may take, `ledger` promises them,
and `allotment` takes the orders in turn.
"""
