formats: [datacite]

repository:
  oai.formats: {prefixes: oai_datacite, spec_id: format}
  oai.sets: {specs: openaire_data, spec_id: set, severity: warning}

record:
  record.required: {elements: [publicationYear, dates/date], spec_id: dates}

identifier/@identifierType:
  text.one_of: {values: [ARK, DOI, Handle, PURL, URN, URL], spec_id: identifier-type}

"contributors/contributor[@contributorType='Funder']/nameIdentifier[@nameIdentifierScheme='info']":
  text.matches: '^info:eu-repo/grantAgreement/[^/]+/[^/]*/[^/]+'
  spec_id: grant-form
  message: A grant reference lacks its funder or number.
  hint: Write info:eu-repo/grantAgreement/FUNDER/PROGRAMME/NUMBER.

publicationYear:
  text.matches: '^\d{4}$'
  spec_id: year-form
  message: The publication year is not a year of four digits.
  hint: Write YYYY.
