import sys

from gillespie.parallel import job

sys.modules[__name__] = job  # FORWARDER
