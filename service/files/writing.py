"""Writes a model file."""

from schemas.files import ModelFile
from schemas.limits import Limits
from service.files.checks import checked
from service.files.yaml_writer import write_yaml


def write_model_file(file: ModelFile, format: str, limits: Limits) -> str:
    tissue = checked(file, limits)
    if format == "yaml":
        return write_yaml(tissue.model, file.interventions)
    # libSBML takes a third of a second to load.
    from service.files.sbml.writer import write_sbml

    return write_sbml(tissue, file.interventions)
