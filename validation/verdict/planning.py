# FORWARDER
from validation.verdict.options import DEFAULT_ALPHA, Options  # noqa: F401


def checked_alpha(alpha):
    return Options(alpha=alpha).alpha
