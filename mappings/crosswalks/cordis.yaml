about: The projects of CORDIS, each in its funding stream within a framework programme.
extends: projects

define:
  funder: {value: European Commission}
  stream: frameworkProgramme
  code: id

record:
  dc:subject: topics
  +stook:fundingStream:
    when: {field: legalBasis}
    a: cerif:Funding
    key: [$funder_key, legalBasis]
    dc:title: legalBasis
    dcterms:isPartOf: {a: cerif:Funding, key: [$funder_key, $stream], dc:title: $stream}
