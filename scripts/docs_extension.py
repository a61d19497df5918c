"""Makes the API reference list parameters as the docstrings do.

Griffe gives parameters that share a line the type and default of the first, and reads choices such
as {"hue-preserving", "separate"} as arithmetic.
"""

import re
from itertools import groupby

import griffe


class ParametersAsWritten(griffe.Extension):
    def on_object(self, *, obj, **_):
        for section in obj.docstring.parsed if obj.docstring else []:
            if section.kind is griffe.DocstringSectionKind.parameters:
                lines = groupby(section.value, lambda parameter: parameter.description)
                section.value = [as_written(obj.docstring.value, *line) for line in lines]


def as_written(docstring, description, parameters):
    names = ", ".join(parameter.name for parameter in parameters)
    kind = re.search(rf"^{re.escape(names)} : (.*)$", docstring, re.MULTILINE)
    return griffe.DocstringParameter(names, description=description, annotation=kind and kind[1])
