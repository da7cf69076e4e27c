"""The direct engine, which fires every reaction. Start with `walk.py`, beside `reference.py`."""
