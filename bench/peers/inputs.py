"""The peers name their inputs as `varve load` does."""

Inputs = dict[str, list[str]]


def parse_inputs(*arguments: str) -> Inputs:
    """The files of each predicate, from `PREDICATE=FILE` arguments."""
    inputs: Inputs = {}
    for argument in arguments:
        predicate, file = argument.split("=", 1)
        inputs.setdefault(predicate, []).append(file)
    return inputs
