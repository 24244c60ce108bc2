import shutil
from dataclasses import replace

import h5netcdf
import h5py
import numpy as np
import pytest

from greencrab_env.model.posterior import BUNDLED, load_posterior
from greencrab_env.support.errors import InputError


@pytest.fixture
def sample(root, tmp_path):
    """Two chains of five draws from the bundled fit, as version 1 wrote them."""
    return shutil.copy(root / "tests/samples/posterior-v1.nc", tmp_path / "posterior.nc")


def test_version_1_still_loads(sample):
    posterior = load_posterior(sample)
    assert (len(posterior), posterior.years) == (10, (2020, 2021, 2022, 2023))
    assert posterior.model == "study"
    assert posterior.gears == {"fukui": "logistic", "minnow": "bell", "shrimp": "logistic"}
    assert posterior.draws["spring_abundance"][:, :-1].sum(axis=-1) == pytest.approx(posterior.draws["adults"])
    assert (posterior.quantities()["recruits[2022]"] == posterior.samples["recruits"][..., 2]).all()


def test_version_2_still_loads(root):
    posterior = load_posterior(root / "tests/samples/posterior-v2.nc")
    assert (len(posterior), posterior.model) == (10, "field")
    assert posterior.draws["catch_rate"].shape == (10, 4, 3)
    assert posterior.draws["catchability_period_sd"].min() > 0
    assert sum(posterior.provenance["programme"]["crabs"]) == 677


def test_saving_loses_nothing(sample, tmp_path):
    first = load_posterior(sample)
    first.save(tmp_path / "fit" / "posterior.nc")
    second = load_posterior(tmp_path / "fit")
    np.testing.assert_equal(vars(second), vars(first))


@pytest.mark.parametrize(("model", "message"), [("field", "lacks catchability_period_sd"), ("x", "unknown model, x")])
def test_a_posterior_must_hold_its_model(sample, model, message):
    replace(load_posterior(sample), model=model).save(sample)
    with pytest.raises(InputError, match=message):
        load_posterior(sample)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_the_bundled_file():
    import arviz

    data = arviz.from_netcdf(BUNDLED)
    assert data.sample_stats["diverging"].dtype == bool
    adults = data.posterior["adults"].sel(year=2021)
    assert adults.dims == ("chain", "draw")
    assert (adults.to_numpy() == load_posterior().samples["adults"][..., 1]).all()


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(sample, share):
    sample.write_bytes(sample.read_bytes()[: int(share * sample.stat().st_size)])
    with pytest.raises(InputError, match=r"posterior\.nc is cut short"):
        load_posterior(sample)


def test_missing_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "other.nc"
    with pytest.raises(InputError, match="There is no posterior"):
        load_posterior(path)
    path.write_text("year,crabs\n")
    with pytest.raises(InputError, match="not a greencrab posterior"):
        load_posterior(path)
    with h5netcdf.File(path, "w") as file:
        file.create_group("posterior")
    with pytest.raises(InputError, match="is netCDF, but not a greencrab posterior"):
        load_posterior(path)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("format_version", 4, "format_version 4.*Upgrade"),
        ("winter_form", '"cubic"', "unknown winter form"),
        ("winter_form", '"sum-linear"', "lacks winter_size"),
        ("gears", '{"pot": "bell"}', "lacks pot_max_hazard"),
        ("gears", "[1", "damaged"),
        ("provenance", "3", "provenance"),
    ],
)
def test_wrong_attributes_are_refused(sample, name, value, message):
    with h5py.File(sample, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(InputError, match=message):
        load_posterior(sample)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (np.inf, "infinite"), (-1, "negative")])
def test_impossible_values_are_refused(sample, value, message):
    with h5py.File(sample, "r+") as file:
        file["posterior/growth_sd"][1, 2] = value
    with pytest.raises(InputError, match=f"{message}.* growth_sd"):
        load_posterior(sample)


def test_a_missing_variable_is_named(sample):
    posterior = load_posterior(sample)
    replace(posterior, samples={name: x for name, x in posterior.samples.items() if name != "recruits"}).save(sample)
    with pytest.raises(InputError, match="lacks recruits"):
        load_posterior(sample)


def test_an_absurd_shape_is_refused_before_it_is_read(sample):
    with h5netcdf.File(sample, "r+") as file:
        file["posterior"].dimensions["vast"] = 10**12
        file["posterior"].create_variable("extra", ("chain", "draw", "vast"), "f4", chunks=(1, 1, 100))
    with pytest.raises(InputError, match="declares 10,000,000,0"):
        load_posterior(sample)
