formats: [openaire]

repository:
  oai.formats: {prefixes: oai_openaire, spec_id: format}

record:
  - record.required: [resourceType/@uri, resourceType/@resourceTypeGeneral, identifier/@identifierType, rights/@rightsURI]
    spec_id: attributes
    message: The type, identifier or access right lacks an attribute that the schema asks for.
    hint: Add the attribute that is named.
  - record.xpath: {never: "fundingReferences/fundingReference[not(normalize-space(funderName))]"}
    spec_id: funder
    message: A funding reference has no funder.
    hint: Add funderName, and awardNumber if there is one.

identifier/@identifierType:
  text.one_of: {values: [ARK, DOI, HANDLE, PURL, URL, URN], spec_id: identifier-type}
