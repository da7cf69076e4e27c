"""The leap engine, which walks between completed states and then draws the fast loops exactly.

A run has three parts.

1. Eliminate. `elimination` removes the states of any small network, and can undo that on counts.
   `petals` applies it to the transitory states, and `hubs` to the shared states of one copy.
2. Walk. `windows` and `escapes` sum the flicker between lengths, and `net_path` walks what is
   left. With a width of 1 and no shared states, the direct engine's walk is quicker, and is used.
3. Restore. After the release, `restoration` draws all that happened at each length. The cost of a
   draw hardly grows with its size, so 10^20 passages cost little more than ten.

`engine` puts these together, and `coarse` gives the moves to guided runs. Memory grows with the
kinds of site, the template's length and the square of the copy alphabet.
"""
