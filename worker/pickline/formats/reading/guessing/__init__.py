"""The rules for a table, guessed from its headers and cells. What the user has set stays.

`draft` holds the rules while they are chosen. `tables` has the steps for each table, and the other
files each guess one kind of field.
"""
