"""A training run's state in one file of arrays and JSON, so that resuming never unpickles."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch

from greencrab_env import InputError
from greencrab_env.support.output import staged

VERSION = 1


def _packed(value: Any, arrays: dict[str, Any]) -> Any:
    """A tree as JSON, with its arrays and tensors moved into `arrays`."""
    if isinstance(value, torch.Tensor | np.ndarray):
        name, is_tensor = f"array{len(arrays)}", isinstance(value, torch.Tensor)
        arrays[name] = value.detach().numpy() if isinstance(value, torch.Tensor) else value
        return {"tensor" if is_tensor else "array": name}
    if isinstance(value, dict):
        return {"items": [[key, _packed(item, arrays)] for key, item in value.items()]}
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any, arrays: Any) -> Any:
    match value:
        case {"tensor": name}:
            return torch.from_numpy(arrays[name])
        case {"array": name}:
            return arrays[name]
        case {"items": items}:
            return {key: _unpacked(item, arrays) for key, item in items}
    return value


def save(path: Path, model: Any, run: dict[str, Any]) -> None:
    """Keep the networks, optimisers and normalisation, and the `run`'s own record. A replay buffer is not kept."""
    scaling, arrays = model.get_vec_normalize_env(), dict[str, Any]()
    state = {
        "run": run,
        "steps": model.num_timesteps,
        "parameters": model.get_parameters(),
        "entropy": getattr(model, "log_ent_coef", None),
        "scaling": {name: vars(getattr(scaling, name)) for name in ("obs_rms", "ret_rms") if name in vars(scaling)},
    }
    tree = json.dumps({"format_version": VERSION, "state": _packed(state, arrays)})
    with staged(path.parent) as folder:
        np.savez(folder / path.name, tree=tree, **arrays)


def read(path: Path) -> dict[str, Any]:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            tree = json.loads(str(arrays["tree"]))
            if tree["format_version"] == VERSION:
                return _unpacked(tree["state"], arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a whole checkpoint. Delete it to start the training afresh.") from None
    raise InputError(f"{path} is from a newer greencrab. Upgrade, or delete it to start the training afresh.")


def restore(model: Any, state: dict[str, Any]) -> None:
    model.set_parameters(state["parameters"])
    model.num_timesteps = state["steps"]
    if state["entropy"] is not None:
        model.log_ent_coef.data.copy_(state["entropy"])
    for name, moments in state["scaling"].items():
        vars(getattr(model.get_vec_normalize_env(), name)).update(moments)
