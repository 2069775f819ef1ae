"""From the search's best solution to carts that can be handed out.

`loads` reads each cart's takes, and `touring` routes them. `timetable` gives the carts their order
and times, with the help of `urgency`, and of `holding` where they feed a line.
"""
