"""The size tag of a problem. The suite `all` leaves out the large ones."""

SMALL, MEDIUM = 30, 125


def size_tag(count: int) -> str:
    """`count` is the number of controls, states and parameters together."""
    return "small" if count <= SMALL else "medium" if count <= MEDIUM else "large"
