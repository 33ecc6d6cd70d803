"""A caller's keywords become validated options, and settings for the solvers."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import create_model

from consistgame.analysis.keywords import RunKeywords
from consistgame.core.errors import InputError
from consistgame.core.keywords import declared
from consistgame.data.dataset import Dataset
from consistgame.data.files import ModelLike, load_model
from consistgame.data.model_checks import model_faults
from consistgame.data.schema import Model, Strict
from consistgame.program.options import Options, checked, fields_of
from consistgame.solvers.solution import Settings

_RUNNING = declared(RunKeywords)
_Running: Any = create_model("Running", __base__=Strict, **fields_of(_RUNNING, finite=False))


def listed(texts: str | Sequence[str] | None) -> list[str]:
    return [texts] if isinstance(texts, str) else list(() if texts is None else texts)


def norm_name(norm: str | float) -> str:
    return norm if isinstance(norm, str) else f"{norm:g}"


def model_for(source: ModelLike, data: Dataset) -> Model:
    """A model that is known to suit the data. `none` is the empty one."""
    model = Model() if source == "none" else load_model(source)
    if faults := model_faults(model, data):
        raise InputError.of(faults).located(
            "" if isinstance(source, Mapping | Model) else str(source)
        )
    return model


def settings_of(shared: Mapping[str, Any], keep_proofs: bool = False) -> Settings:
    running = checked(_Running, {k: v for k, v in shared.items() if k in _RUNNING})
    deadline = None if running.time_limit is None else time.time() + running.time_limit
    if running.scheduler is not None:
        from consistgame.solvers.parallel import connect

        connect(running.scheduler).close()
    return Settings(
        running.solver,
        deadline,
        running.jobs,
        running.scheduler,
        keep_proofs,
        progress=running.progress,
    )


def options_of(shared: Mapping[str, Any], data: Dataset | None) -> Options:
    """Without data, the model is left out."""
    given = {k: v for k, v in shared.items() if k not in _RUNNING}
    given |= {"assume": listed(given.get("assume")), "at": given.get("at") or {}}
    if given.get("correlation") is not None:
        several = given["correlation"]
        several = several.replace("−", "-").split(",") if isinstance(several, str) else several
        given["correlation"] = np.ravel(several).tolist()
    source = given.pop("model", None)
    if source is not None and data is not None:
        given["model"] = model_for(source, data)
    options = checked(Options, given)
    options.require_one_kind()
    return options
