about: What every Dublin Core record shares, whichever model it goes to.

define:
  # The DRIVER and OpenAIRE guidelines put coded terms among the plain ones.
  types: {from: dc:type, do: [{reject: "^info:eu-repo/"}]}
  rights: {from: dc:rights, do: [{reject: "^info:eu-repo/"}]}
  relations: {from: dc:relation, do: [{reject: "^info:eu-repo/"}]}
  dates: {from: dc:date, do: [{reject: "^info:eu-repo/"}]}
  identifiers:
    - dc:identifier
    - {from: dc:relation, do: [{match: "^info:eu-repo/semantics/altIdentifier/"}]}
  files: {from: dc:identifier, do: [{link: file}]}
  page:
    first:
      # The repository's own page comes before a DOI, which may lead to a publisher's.
      - {from: dc:identifier, do: [{link: page}, {reject: 'doi\.org/'}]}
      # EPrints gives the file as identifier, and the page as relation.
      - {from: dc:relation, do: [{link: page}, {match: '^https?://[^/]+/(id/eprint/)?\d+/?$'}]}
      - {from: dc:identifier, do: [{link: page}]}
      - {from: $identifiers, do: [resolver]}
    do: [first]

record:
  dc:title: [dc:title, dcterms:title]
  dcterms:alternative: dcterms:alternative
  dc:creator: [dc:creator, dcterms:creator]
  dc:contributor: [dc:contributor, dcterms:contributor]
  dc:publisher: [dc:publisher, dcterms:publisher]
  dc:subject: [dc:subject, dcterms:subject]
  dc:description:
    from: [dc:description, dcterms:description, dcterms:abstract]
    # DataCite's feeds put the kind of each description before it, as a description of its own.
    do: [{reject: "^(Abstract|Methods|SeriesInformation|TableOfContents|TechnicalInfo|Other)$"}]
  dc:type: $types
  dc:format: dc:format
  dc:language: {from: [dc:language, dcterms:language], do: [{split: [";", ","]}, language]}
  dc:source: dc:source
  dc:relation: $relations
  dc:coverage: dc:coverage
  dc:rights: $rights
  dcterms:spatial: dcterms:spatial
  dcterms:temporal: dcterms:temporal
  dcterms:extent: dcterms:extent
  dcterms:medium: dcterms:medium
  dcterms:isPartOf: dcterms:isPartOf
  dcterms:tableOfContents: dcterms:tableOfContents
  dcterms:provenance: dcterms:provenance
  dc:date:
    first: [dcterms:issued, $dates, dcterms:created]
    do: [publication_date]
  stook:normalDate: {from: $dc:date, do: [{edtf: changed}]}
  stook:year: {from: $dc:date, do: [year, first]}
