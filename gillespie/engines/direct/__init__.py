"""The direct engine, which fires every reaction. Start with `walk`, beside `gillespie.reference`.

Three things make it quick, and none of them changes a run. A `jump_table` picks each reaction with
one random word. `lanes` overlap the look-ups of many runs. A `walker` keeps a run's time and visits
beside its letters, so that an event seldom leaves the processor's cache.
"""
