about: Where simple Dublin Core has the usual fields, with the DRIVER and OpenAIRE 3 conventions.
syntax: xml

define:
  titles: [dc:title, dcterms:title]
  alternatives: dcterms:alternative
  creators: [dc:creator, dcterms:creator]
  contributors: [dc:contributor, dcterms:contributor]
  publishers: [dc:publisher, dcterms:publisher]
  dates: {first: [dcterms:issued, {from: dc:date, do: [{reject: "^info:eu-repo/"}]}, dcterms:created]}
  subjects: {from: [dc:subject, dcterms:subject], do: [{split: "; "}, {replace: {pattern: ";$"}}]}
  descriptions:
    from: [dc:description, dcterms:description, dcterms:abstract]
    # DataCite's feeds put the kind of each description before it, as a description of its own.
    do: [{reject: "^(Abstract|Methods|SeriesInformation|TableOfContents|TechnicalInfo|Other)$"}]
  types: [{from: dc:type, do: [{match: "^info:eu-repo/"}]}, dc:type]
  languages: {from: [dc:language, dcterms:language], do: [{split: [";", ","]}]}
  formats: dc:format
  extents: dcterms:extent
  places: dcterms:spatial
  periods: dcterms:temporal
  relations: {from: dc:relation, do: [{reject: "^info:eu-repo/"}]}
  rights: [dc:rights, dcterms:accessRights, dcterms:license]
  identifiers: [dc:identifier, {from: dc:relation, do: [{match: "^info:eu-repo/semantics/altIdentifier/"}]}]
  files: {from: dc:identifier, do: [{link: file}]}
  pages:
    first:
      # The repository's own page comes before a DOI, which may lead to a publisher's.
      - {from: dc:identifier, do: [{link: page}, {reject: 'doi\.org/'}]}
      # EPrints gives the file as identifier, and the page as relation.
      - {from: dc:relation, do: [{link: page}, {match: '^https?://[^/]+/(id/eprint/)?\d+/?$'}]}
  container_ids: [dc:source, dc:relation]
  grants: dc:relation

record:
  dc:identifier: {from: dc:identifier, lang: none}
  dc:source: dc:source
  dc:coverage: dc:coverage
  dcterms:medium: dcterms:medium
  dcterms:isPartOf: dcterms:isPartOf
  dcterms:tableOfContents: dcterms:tableOfContents
  dcterms:provenance: dcterms:provenance
