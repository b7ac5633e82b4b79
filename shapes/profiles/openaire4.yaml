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
  - record.xpath:
      never: >-
        rights[contains(@rightsURI, 'c_abf2') and normalize-space() != 'open access'
        or contains(@rightsURI, 'c_f1cf') and normalize-space() != 'embargoed access'
        or contains(@rightsURI, 'c_16ec') and normalize-space() != 'restricted access'
        or contains(@rightsURI, 'c_14cb') and normalize-space() != 'metadata only access']
    spec_id: access-label
    severity: warning
    message: The access right's text is not the label of its URI.
    hint: Write open access, embargoed access, restricted access or metadata only access, as the URI says.

identifier/@identifierType:
  text.one_of: {values: [ARK, DOI, HANDLE, PURL, URL, URN], spec_id: identifier-type}

resourceType/@uri:
  vocabulary.skos: {file: resource-types.ttl, by: uri}
  spec_id: type-uri
  severity: warning
  message: The type's URI is not in the list of version 4.0.
  hint: Take it from the guidelines' list, such as http://purl.org/coar/resource_type/c_6501.

resourceType/@resourceTypeGeneral:
  text.one_of: {values: [literature, dataset, software, other research product], spec_id: general-type}

version/@uri:
  vocabulary.skos: {file: versions.ttl, by: uri}
  spec_id: version-uri
  message: The version's URI is none of COAR's.
  hint: Take it from the guidelines' list, such as http://purl.org/coar/version/c_970fb48d4fbd8a85.
