about: The refinements of dc:relation, each kept as it is.

record:
  dcterms:conformsTo: dcterms:conformsTo
  dcterms:hasFormat: dcterms:hasFormat
  dcterms:hasPart: dcterms:hasPart
  dcterms:hasVersion: dcterms:hasVersion
  dcterms:isFormatOf: dcterms:isFormatOf
  dcterms:isReferencedBy: dcterms:isReferencedBy
  dcterms:isReplacedBy: dcterms:isReplacedBy
  dcterms:isRequiredBy: dcterms:isRequiredBy
  dcterms:isVersionOf: dcterms:isVersionOf
  dcterms:references: dcterms:references
  dcterms:replaces: dcterms:replaces
  dcterms:requires: dcterms:requires
