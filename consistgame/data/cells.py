"""The cells of a caller's array as plain numbers or text, with its gaps kept as gaps."""

from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.data.schema import composed, label

Texts = np.typing.NDArray[np.str_]


def floats_of(given: Any) -> Floats:
    """Real numbers, with NaN where one is masked. Raises TypeError or ValueError."""
    values, gaps = _with_gaps(given)
    if values.dtype.kind not in "biufO":
        raise TypeError
    if gaps is not None:
        values = np.where(gaps, np.nan, values)
    return np.array(values, dtype=float, copy=None, order="C")


def ids_of(given: Any) -> Texts:
    """Each cell as it prints, and "" where it is masked. Raises TypeError or ValueError."""
    values, gaps = _with_gaps(given)
    texts = _texts(values)
    return texts if gaps is None else np.where(gaps, "", texts)


def clusters_of(given: Any) -> Texts:
    """Each cell as JSON would name it, so that 1 and 1.0 agree, and "" for a missing one."""
    values, gaps = _with_gaps(given)
    if isinstance(given, list | tuple) and values.dtype.kind in "Uf":
        values = np.array(given, object)  # NumPy made words of NaN and 1.0, or rounded long ints
    if values.dtype.kind in "OT":
        texts = np.array([_cluster(cell) for cell in values.ravel().tolist()], str)
    else:
        distinct, positions = np.unique(values, return_inverse=True)
        cells = distinct.tolist() if values.dtype.kind in "biuf" else _texts(distinct).tolist()
        texts = np.array([_cluster(cell) for cell in cells], str)[positions]
        if values.dtype.kind in "mM":
            texts[np.isnat(values)] = ""
    texts = texts.reshape(values.shape)
    return texts if gaps is None else np.where(gaps, "", texts)


def _cluster(cell: Any) -> str:
    if _is_missing(cell):
        return ""
    if isinstance(cell, bytes):
        cell = cell.decode("utf-8", "replace")
    if isinstance(cell, bool | np.bool_ | np.number):
        cell = float(cell) if isinstance(cell, np.floating) else int(cell)
    return composed(label(cell) if isinstance(cell, int | float) else str(cell))


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # pandas' NA is neither true nor false
        return True


def _texts(values: np.typing.NDArray[Any]) -> Texts:
    if values.dtype.kind == "V":
        raise TypeError
    if values.dtype.kind == "S":
        return np.char.decode(values, "utf-8", "replace")
    if values.dtype.kind == "T":  # text of any length, which NumPy will not cast to a fixed one
        cells = ["" if _is_missing(cell) else cell for cell in values.ravel().tolist()]
        return np.array(cells, str).reshape(values.shape)
    return values.astype(str)


def _with_gaps(given: Any) -> tuple[np.typing.NDArray[Any], Any]:
    """The cells, and which are masked, or None. `np.asarray` alone would drop the masks."""
    if isinstance(given, list | tuple) and _holds_masks(given):
        parts = [_with_gaps(part) for part in given]
        masks = [np.zeros(cells.shape, bool) if gaps is None else gaps for cells, gaps in parts]
        return np.array([cells for cells, _ in parts]), np.array(masks)
    if isinstance(given, np.ndarray) and hasattr(given, "mask"):
        return np.ma.getdata(given), np.ma.getmaskarray(given)
    return np.asarray(given), None


def _holds_masks(cells: Any) -> bool:
    while kinds := set(map(type, cells)):
        if any(issubclass(kind, np.ndarray) and hasattr(kind, "mask") for kind in kinds):
            return True
        if not kinds & {list, tuple}:
            break
        cells = [cell for part in cells if isinstance(part, list | tuple) for cell in part]
    return False
