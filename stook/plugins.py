"""What a package needs to add a collector, a reader, a mapping step, a check, a miner, an extractor or a format."""

from .enrich.extraction import Extracted, Extractor
from .enrich.locating import LandingPage
from .enrich.miner import Found, Miner
from .harvest.collector import AccessOptions, Collector, HarvestError, Page, Visit, in_pages
from .harvest.json_record import json_original
from .harvest.reader import Input, Reader, ReadError, ReadOptions
from .harvest.web import Web, WebOptions
from .mappings.scope import Step
from .mappings.steps import Call
from .mappings.writer import Publisher, XmlWriter
from .ontology.description import Description
from .ontology.records import Original
from .ontology.terms import literal
from .shapes.checks.check import Check, Fault, Unchecked
from .store.yaml_file import Section

__all__ = [
    "AccessOptions",
    "Call",
    "Check",
    "Collector",
    "Description",
    "Extracted",
    "Extractor",
    "Fault",
    "Found",
    "HarvestError",
    "Input",
    "LandingPage",
    "Miner",
    "Original",
    "Page",
    "Publisher",
    "ReadError",
    "ReadOptions",
    "Reader",
    "Section",
    "Step",
    "Unchecked",
    "Visit",
    "Web",
    "WebOptions",
    "XmlWriter",
    "in_pages",
    "json_original",
    "literal",
]
