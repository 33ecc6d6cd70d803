"""The certificate file: a question, its result, and the proofs of every number in it."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.results import Result
from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.data.files import fingerprint
from consistgame.data.output import check_writable, write_text
from consistgame.data.schema import Strict
from consistgame.data.text import PathLike
from consistgame.program.options import Options
from consistgame.sets.values import Claim, Ledger
from consistgame.solvers.solution import Proof, Solution, Unsolved

VERSION = 2
Size = Annotated[int, Field(ge=0, le=2**40)]


class Array(Strict):
    """All the values in row order; or, with `at`, those that are not 0 and their positions."""

    shape: Annotated[list[Size], Field(max_length=2)]
    at: list[Size] | None = None
    values: list[float]

    @classmethod
    def of(cls, values: Floats) -> "Array":
        flat, shape = values.ravel(), list(values.shape)
        at = np.flatnonzero(flat)
        if 2 * len(at) > len(flat):
            return cls(shape=shape, values=flat.tolist())
        return cls(shape=shape, at=at.tolist(), values=flat[at].tolist())

    def array(self) -> Floats:
        size = math.prod(self.shape)
        limits.require("ARRAY_NUMBERS", size, "an array of the certificate")
        count = size if self.at is None else len(self.at)
        if count != len(self.values) or max(self.at or [-1]) >= size:
            raise Unsolved("an array's values do not match its shape")
        flat = np.zeros(size)
        flat[slice(None) if self.at is None else np.array(self.at, np.intp)] = self.values
        return flat.reshape(self.shape)


class StoredProof(Strict):
    kind: Literal["fit", "end", "face", "ray", "empty"]
    unknowns: Array
    shocks: list[Array]
    multipliers: list[Array]

    @classmethod
    def of(cls, proof: Proof) -> "StoredProof":
        found = proof.solution
        return cls(
            kind=proof.kind,
            unknowns=Array.of(found.theta),
            shocks=list(map(Array.of, found.shocks)),
            multipliers=list(map(Array.of, found.multipliers)),
        )

    def claim(self) -> Proof:
        shocks, multipliers = ([a.array() for a in own] for own in (self.shocks, self.multipliers))
        return Proof(self.kind, Solution(self.unknowns.array(), shocks, multipliers))


class StoredClaim(Strict):
    kind: str
    arrays: dict[str, Array]


class Certificate(Strict):
    """What `--certificate` writes and `verify` reads."""

    format_version: Literal[1, 2] = 1  # version 2 adds `claims`, and keys of the result
    kind: Literal["certificate"]
    command: Literal["recover", "diameter", "test-property"]
    data_sha256: str
    options: Options
    question: dict[str, Any]
    result: dict[str, Any]
    proofs: list[StoredProof]
    claims: list[StoredClaim] = Field(default_factory=list)  # under a law of shocks
    checksum: str

    @property
    def count(self) -> int:
        return len(self.proofs) + len(self.claims)

    def ledger(self) -> Ledger:
        unique = self.result.get("unique")
        return Ledger(
            proofs=[proof.claim() for proof in self.proofs],
            claims=[
                Claim(own.kind, {name: one.array() for name, one in own.arrays.items()})
                for own in self.claims
            ],
            unique=unique if isinstance(unique, bool) else None,
        )


def checksum(document: Mapping[str, Any]) -> str:
    """Shows edits too small, or too harmless, for the arithmetic to object to."""
    content = json.dumps({key: value for key, value in document.items() if key != "checksum"})
    # Tools that rewrite JSON differ over 1 and 1.0, and over the sign of 0.
    numbers = json.loads(
        content,
        parse_int=lambda text: float(text) + 0.0,
        parse_float=lambda text: float(text) + 0.0,
    )
    return hashlib.sha256(json.dumps(numbers, sort_keys=True).encode()).hexdigest()


_Question = TypeVar("_Question", bound=Strict)
_Result = TypeVar("_Result", bound=Result)


def answered(
    answer: Callable[[Inquiry, _Question], _Result],
    inquiry: Inquiry,
    question: _Question,
    path: PathLike | None,
) -> _Result:
    """Answer the question, and write its certificate if there is a path for one."""
    if path is None:
        return answer(inquiry, question)
    check_writable(path, [inquiry.data.source.name] if inquiry.data.source.name else [])
    result, ledger = answer(inquiry, question), inquiry.set.ledger()
    document = {
        "format_version": VERSION,
        "kind": "certificate",
        "command": result.command,
        "data_sha256": fingerprint(inquiry.data),
        "options": inquiry.options.plain(),
        "question": question.plain(),
        "result": {key: value for key, value in result.to_dict().items() if key != "run"},
        "proofs": [StoredProof.of(proof).plain() for proof in ledger.proofs],
        "claims": [
            {
                "kind": own.kind,
                "arrays": {k: Array.of(one).plain() for k, one in own.arrays.items()},
            }
            for own in ledger.claims
        ],
    }
    document["checksum"] = checksum(document)
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    ]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
    return result
