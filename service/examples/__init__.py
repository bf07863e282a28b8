"""The example models and data that ship with the service."""

from functools import cache
from importlib import resources

from schemas.faults import InvalidInput, unknown_name
from schemas.lineage import ExampleList, ExampleSummary
from schemas.model import Model


@cache
def examples() -> dict[str, Model]:
    files = sorted(resources.files(__name__).iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".json"): Model.model_validate_json(file.read_bytes())
        for file in files
        if file.name.endswith(".json")
    }


def example_list() -> ExampleList:
    summaries = [ExampleSummary(name=name, description=m.description or "") for name, m in examples().items()]
    return ExampleList(examples=summaries)


def model_named_or_given(model: Model | str) -> Model:
    if isinstance(model, Model):
        return model
    if model not in examples():
        raise InvalidInput.at("/model", unknown_name("example", model, examples()))
    return examples()[model]
