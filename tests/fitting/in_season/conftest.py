import pytest

from fitting.in_season import advice, hindcasts, outlook, particles


@pytest.fixture(autouse=True)
def few_particles(monkeypatch):
    monkeypatch.setattr(particles, "ROWS", 400)
    monkeypatch.setattr(outlook, "FUTURES", 100)
    monkeypatch.setattr(advice, "REPLICATES", 1000)
    monkeypatch.setattr(hindcasts, "REPLICATES", 4000)
