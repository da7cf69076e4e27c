import threading
import warnings

import pytest

from copolymer.support.quiet import ignoring_warnings


def test_only_the_category_is_ignored_and_only_inside_the_block():
    with warnings.catch_warnings(action="error"):
        with ignoring_warnings(UserWarning):
            warnings.warn("ignored", stacklevel=1)
            with pytest.raises(FutureWarning):
                warnings.warn("of another kind", FutureWarning, stacklevel=1)
        with pytest.raises(UserWarning):
            warnings.warn("ignored", stacklevel=1)


def test_overlapping_threads_silence_nobody_else_and_leave_the_filters_as_they_were():
    def stay(entered, may_leave):
        with ignoring_warnings():
            entered.set()
            may_leave.wait(10)
            warnings.warn("ignored", stacklevel=1)

    with warnings.catch_warnings(record=True, action="always") as seen:
        before, visitors = list(warnings.filters), []
        for _ in range(2):
            entered, may_leave = threading.Event(), threading.Event()
            visitors.append((threading.Thread(target=stay, args=(entered, may_leave)), may_leave))
            visitors[-1][0].start()
            assert entered.wait(10)
        warnings.warn("meanwhile", stacklevel=1)
        for thread, may_leave in visitors:  # the first in is the first out
            may_leave.set()
            thread.join()
        assert warnings.filters == before
    assert [str(warning.message) for warning in seen] == ["meanwhile"]
