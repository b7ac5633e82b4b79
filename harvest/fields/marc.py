from .xml import XML_SYNTAX as MARC_SYNTAX
