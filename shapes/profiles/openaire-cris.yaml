formats: [cerif]

repository:
  oai.formats: {prefixes: oai_cerif_openaire*, spec_id: format}
  oai.sets:
    spec_id: sets
    message: The repository does not list all nine sets of the guidelines.
    hint: Add the set that is named, even if it is empty.
    specs:
      - openaire_cris_publications
      - openaire_cris_products
      - openaire_cris_patents
      - openaire_cris_persons
      - openaire_cris_orgunits
      - openaire_cris_projects
      - openaire_cris_funding
      - openaire_cris_events
      - openaire_cris_equipments

record:
  - record.required: "@id"
    spec_id: id
    message: The entity has no id.
    hint: Give it one that no entity of any type shares, such as Publications/17.
  - record.xpath: {finds: "not(self::Funding) or Type"}
    spec_id: funding-type
    message: A funding has no type.
    hint: Add a Type from OpenAIRE's funding types.

"self::Publication/Type|self::Product/Type|self::Patent/Type":
  text.matches: '^http://purl\.org/coar/resource_type/[\w-]{6,9}$'
  spec_id: type-uri
  message: The type is not a COAR URI.
  hint: Take its URI from the guidelines' list, such as http://purl.org/coar/resource_type/c_6501.

"PublicationDate|StartDate|EndDate|RegistrationDate|ApprovalDate":
  date.iso8601: {ranges: false}
  spec_id: date-form
  message: A date is not in the form of ISO 8601.
  hint: Write YYYY, YYYY-MM or YYYY-MM-DD.
