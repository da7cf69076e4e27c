# FORWARDER
from validation.verdict.options import Options
from validation.workflows.one_model import validate  # noqa: F401


def checked_options(options):
    return vars(Options(**options))
