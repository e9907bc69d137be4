"""What the user should know about how the model was read."""

from collections.abc import Iterator, Sequence

from robustnlp.errors import listing
from robustnlp.model.source import Source


def reading_warnings(
    source: Source, unused_parameters: Sequence[str], log_means: Sequence[str]
) -> Iterator[str]:
    if unused_parameters:
        yield (
            f"The uncertain parameter {listing(unused_parameters)} appears in no active "
            "constraint, bound or objective. A Param computed from it, or value() of it, is a "
            "constant: use an Expression."
        )
    if idle := source.formulas.unused():
        yield f"The model never calls {listing(idle)}, which `functions` defines."
    if source.determined and source.rule != "free":
        yield (
            f"The recourse control {listing(source.determined)} follows from the model's "
            f"equalities, like a state, and not from a rule that is {source.rule}."
        )
    if log_means:
        yield (
            f"{listing(log_means)} multiplies out a logarithmic mean, so equal ends would meet it "
            "whatever the duty. It is read as if divided by the logarithm, which drops that "
            "solution."
        )
