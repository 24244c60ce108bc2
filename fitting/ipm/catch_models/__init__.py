"""The catch models that come with greencrab, by name."""

from fitting.ipm.catch_models.base import CatchModel
from fitting.ipm.catch_models.field import FieldCatch
from fitting.ipm.catch_models.study import StudyCatch
from greencrab_env.model.covariates import available
from greencrab_env.model.posterior import Model, Posterior
from greencrab_env.support.errors import InputError

MODELS: dict[str, type[CatchModel]] = {"field": FieldCatch, "study": StudyCatch}


def chosen_model(model: Model | CatchModel) -> CatchModel:
    if isinstance(model, CatchModel):
        return model
    if model not in list(MODELS):
        raise InputError(f"The model must be field or study, not {model}. In Python it may also be a FieldCatch.")
    return MODELS[model]()


def fitted_model(posterior: Posterior) -> CatchModel:
    """The one that a posterior was fitted with."""
    model = available(posterior.catch_model, "catch_model")
    return model if isinstance(model, CatchModel) else MODELS[posterior.model](model.covariates)
