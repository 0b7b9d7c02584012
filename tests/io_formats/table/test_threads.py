import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from astropy.table import Table
from astropy.units import UnitsWarning

from io_formats import read


def test_reading_in_threads_leaves_the_warning_filters_alone(tmp_path, monkeypatch):
    path = tmp_path / "model.ecsv"
    Table({"r": [0, 6e8], "rho": [5.0, 5.0]}, units={"r": "cm", "rho": "g/cm3"}).write(path)
    read(path)  # importing astropy adds filters of its own
    inside, astropy_read = threading.Event(), Table.read

    def first_in_is_first_out(*arguments, **options):
        delay = 0.15 if inside.is_set() else 0.1
        inside.set()
        time.sleep(delay)
        return astropy_read(*arguments, **options)

    monkeypatch.setattr(Table, "read", first_in_is_first_out)
    with pytest.warns(UserWarning, match="meanwhile"), ThreadPoolExecutor(2) as pool:
        filters = list(warnings.filters)
        first = pool.submit(read, path)
        assert inside.wait(60)
        second = pool.submit(read, path)
        warnings.warn("meanwhile, in another thread", stacklevel=1)
        assert first.result().radius == second.result().radius == 6e8
        assert warnings.filters == filters


def test_a_filter_that_another_thread_holds_for_a_moment_is_not_kept(tmp_path, monkeypatch):
    """astropy holds an "error" filter while it parses a unit. Here that ends during our read."""
    path = tmp_path / "model.ecsv"
    Table({"r": [0, 6e8], "rho": [5.0, 5.0]}, units={"r": "cm", "rho": "g/cm3"}).write(path)
    read(path)
    filters, astropy_read = list(warnings.filters), Table.read
    other_thread = warnings.catch_warnings(action="error", category=UnitsWarning)

    def other_thread_finishes(*arguments, **options):
        other_thread.__exit__(None, None, None)
        return astropy_read(*arguments, **options)

    monkeypatch.setattr(Table, "read", other_thread_finishes)
    other_thread.__enter__()
    assert read(path).radius == 6e8
    assert warnings.filters == filters
