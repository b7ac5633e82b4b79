from .xml import XML_SYNTAX as RDF_SYNTAX
