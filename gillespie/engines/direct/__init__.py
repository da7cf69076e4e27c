"""The direct engine, which fires every reaction. Start with `walk.py`, beside `reference.py`."""

from gillespie.engines.direct.engine import Direct as Direct  # FORWARDER
