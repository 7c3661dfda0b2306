"""The formats in which results go out and documents come in. A format is known by its name, such as turtle."""

from collections.abc import Iterable

import pyarrow as pa

from quadchase.sparql.result_formats import MEDIA_TYPES
from quadchase.sparql.results import Result
from quadchase.syntax.documents import formats
from quadchase.terms import DEFAULT_GRAPH, Term

# The media types of each format. Its standard one comes first, as does the default format.
TABLE_FORMATS: dict[str, tuple[str, ...]] = dict(MEDIA_TYPES)
GRAPH_FORMATS = {syntax.name: syntax.media_types for syntax in formats.SYNTAXES}
DATASET_FORMATS = {syntax.name: syntax.media_types for syntax in formats.SYNTAXES if syntax.has_graphs}


def graph_format(name: str) -> str:
    """The format with this name, file ending or media type."""
    return formats.named(name).name


def upload_syntax(filename: str | None, media_type: str) -> formats.Syntax | None:
    """The syntax that an upload's media type stands for. None leaves it to the file's name and content."""
    # Browsers and curl guess a part's type from its name, and know few RDF endings.
    if filename and formats.for_filename(filename):
        return None
    return formats.for_media_type(media_type)


def graph_result(triples: Iterable[tuple[Term, Term, Term]], prefixes: dict[str, str]) -> Result:
    """Triples that are not in the store, as a result that can be written in any of the graph formats."""
    columns = zip(*((DEFAULT_GRAPH, *triple) for triple in triples), strict=True)
    return Result("quads", batches=[[pa.array(column).dictionary_encode() for column in columns]], prefixes=prefixes)
