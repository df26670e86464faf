"""Read tables as people have them. Every choice that was made is noted, and doubt is refused."""

from epilib.reader.cases import read_cases
from epilib.reader.flows import read_flows
from epilib.reader.options import Reading
from epilib.reader.sheet import Table
