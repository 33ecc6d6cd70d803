"""Numbers that both warnings and reports put into words."""


def p_value(value: float, name: str = "p ") -> str:
    """With no name, the number alone."""
    return f"{name}< 1e-300" if value < 1e-300 else f"{name}{'= ' * bool(name)}{value:.2g}"
