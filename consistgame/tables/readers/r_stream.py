"""The objects in an R file, parsed but not yet made into values."""

import re
from functools import partial
from typing import Any

import rdata

from consistgame.core import limits

# R's codes for kinds of object. A workspace with a fitted model holds some that rdata does not
# know. No table needs them, so each is read as a known kind that is stored in the same way.
_STAND_INS = {
    24: 9,  # raw bytes, as a string
    248: 249,  # a package's environment, as a namespace
    250: 253,  # the base namespace, as the global environment
    252: 254,  # an unbound value, as NULL
}
# In byte code, these kinds have no word of flags.
_WITHOUT_FLAGS = (2, 6, 21, 239, 240, 243, 244)
_USUAL_START = re.compile(rb"(RDX[23]\n)?X\n")


def parse(raw: bytes) -> Any:
    expanders = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(_sequence, expanders[name])
    ending = ".rda" if raw.startswith(b"RD") else ".rds"
    try:
        return rdata.parser.parse_data(raw, extension=ending, altrep_constructor_dict=expanders)
    except (ValueError, NotImplementedError):
        start, kind = _USUAL_START.match(raw), _with_stand_ins()
        if start is None or kind is None:
            raise
    body = memoryview(raw)[start.end() :]
    parser = kind(body, expand_altrep=True, altrep_constructor_dict=expanders)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


def _sequence(expand: Any, state: Any) -> Any:
    """R stores 1:n as three numbers, the first of which is its length."""
    limits.require("ROWS", int(state.value[0]), "unpacking it")
    return expand(state)


def _with_stand_ins() -> Any:
    """A parser's class. Its base is private to rdata, so it is only a second try."""
    try:
        from rdata.parser._xdr import ParserXDR
    except ImportError:
        return None

    class Parser(ParserXDR):  # type: ignore[misc]
        flags_next = False

        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            self.flags_next = info_int not in _WITHOUT_FLAGS
            if self.flags_next:  # a whole object within byte code shares nothing with that code
                return super().parse_R_object(reference_list)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

        def parse_int(self) -> int:
            word = int(super().parse_int())
            flags, self.flags_next, kind = self.flags_next, False, word & 255
            return word - kind + _STAND_INS.get(kind, kind) if flags else word

    return Parser
