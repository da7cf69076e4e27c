"""Shares batches of work among threads, processes or Dask workers, and stops them on request.

Start with `batches.py`. It may import `gillespie.engines`.
"""
