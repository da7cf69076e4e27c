from gillespie.parallel.job import run_on_cluster  # noqa: F401  # FORWARDER
