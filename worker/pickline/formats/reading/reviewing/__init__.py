"""What may be wrong with a reading, once it is known which rows matter.

`doubts` tells from a column's values whether it could change the answer, and `questions` asks about
it. `goods` looks for what else the columns that were passed over say, and `sites` for a second
warehouse.
"""
