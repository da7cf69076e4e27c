"""Goes through another simulator's events one by one.

`reading` turns rows into codes, `following` finds the state before each event, `tally` adds up
counts and times, and `checks` tests them. It needs the rates, and nothing that is solved from them.
It may import the diagnosis and the layers below that.
"""
