"""Read tables as people have them. Every choice that was made is noted, and doubt is refused."""

from epilib.datasets.reader.cases import read_cases
from epilib.datasets.reader.flows import read_flows
from epilib.datasets.reader.options import Reading
from epilib.datasets.reader.sheet import Table
