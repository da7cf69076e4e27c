from contextlib import contextmanager


@contextmanager
def one_off():  # FORWARDER
    yield
