"""SBML in and out, with libSBML."""

# An annotation in this namespace marks a file that cellfate wrote: its reactions are processes as they
# stand, its concentrations are densities, and its elements' names are the model's own.
NAMESPACE = "urn:cellfate:sbml:1"
