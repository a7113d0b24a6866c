"""The parameters that the inverting steps share."""

from typing import Annotated

from seisops._core import Parameter

Damping = Annotated[
    float | None,
    Parameter(
        "How strongly to hold the answer back, relative to the operator's largest gain. More gives "
        "less noise and less detail.",
        least=0,
    ),
]
Sparsity = Annotated[
    float | None,
    Parameter(
        "How strongly to prefer a few large values, from 0 to 1, at which the model is zero.",
        least=0,
    ),
]
Iterations = Annotated[int | None, Parameter("The most iterations to run.", least=1)]
