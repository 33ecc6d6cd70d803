"""Names as people read them. Results keep the full ones."""

import re
from collections.abc import Iterable

_OUTPUT = re.compile(r"(?<=\.mc\()[-+.\de]+(?=\)$)")


def shortened(names: Iterable[str]) -> dict[str, str]:
    """The output in a marginal cost's name gets the fewest digits that keep the names apart."""
    names = list(names)
    for digits in range(3, 10):

        def short(output: re.Match[str], digits: int = digits) -> str:
            try:
                return f"{float(f'{float(output[0]):.{digits}g}'):.10g}"
            except ValueError:
                return output[0]

        found = {name: _OUTPUT.sub(short, name) for name in names}
        if len(set(found.values())) == len(found):
            return found
    return {name: name for name in names}
