import os

import pytest
from hypothesis import HealthCheck, settings

from napari_exact_histogram._arrays import render
from napari_exact_histogram._engine import ordering, scan
from napari_exact_histogram._engine.gaussian import blur
from napari_exact_histogram._engine.selection import cells, select
from napari_exact_histogram._engine.sorting import ranking, sample_sort

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("random", deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture
def tiny_budgets(monkeypatch):
    """Make a small image take the paths of a huge one: many tiles, passes and partitions."""
    monkeypatch.setattr(ordering, "PLANAR_TILE", 2**8)
    monkeypatch.setattr(scan, "_LAZY_REGION", 2**10)
    monkeypatch.setattr(scan, "_MEMORY_REGION", 2**10)
    monkeypatch.setattr(blur, "_BLOCK", 2**9)
    monkeypatch.setattr(blur, "_LARGEST_SUMMARY", 2**9)
    monkeypatch.setattr(cells, "_MOST_BUCKETS", 2**7)
    monkeypatch.setattr(select, "_MOST_COLLECTED", 2**4)
    monkeypatch.setattr(select, "_LEAST_COLLECTED", 2**4)
    monkeypatch.setattr(ranking, "_PARTITION", 2**9)
    monkeypatch.setattr(sample_sort, "_LEAST_DEALT", 2**9)
    monkeypatch.setattr(render, "_SMALL_SLICE", 2**8)
