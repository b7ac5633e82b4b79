about: OpenAIRE's CERIF profile. Publications, products and patents are works; the rest go to `cerif-entities`.
extends: research
choose:
  - {when: {not: {field: local-name(), equals: [Publication, Product, Patent]}}, use: cerif-entities}
syntax: xml

define:
  titles: {first: [{template: "{Title[1]}: {Subtitle[1]}"}, Title, Name]}
  creators: &name
    each: Authors/Author|Creators/Creator|Inventors/Inventor
    first: [{template: "{Person/PersonName/FamilyNames}, {Person/PersonName/FirstNames}"}, DisplayName, OrgUnit/Name]
    do: [first]
  contributors: {<<: *name, each: Editors/Editor|Holders/Holder}
  publishers: {<<: *name, each: Publishers/Publisher|Issuer}
  dates: {first: [PublicationDate, ApprovalDate, RegistrationDate, Dates/Issued/@startDate]}
  subjects: [Keyword, Subject]
  descriptions: [Abstract, Description]
  types: Type
  languages: Language
  rights: [Access, License]
  identifiers: [DOI, {template: "hdl:{Handle}"}, PMCID, {template: "ISBN {ISBN}"}, URN, ARK, PatentNumber]
  links: URL
  files: FileLocations/Medium/URI
  container: ["PublishedIn/*/Title", "PartOf/*/Title"]
  container_ids: {template: "ISSN {.//ISSN}"}
  volume: Volume
  issue: Issue
  page_range: {from: [StartPage, EndPage], do: [{join: "-"}]}

record:
  a: {first: [{from: $dcterms:type, lookup: {table: result-classes.csv, report: never}}, {template: "cerif:{local-name()}"}]}
  stook:author:
    each: "(Authors/Author|Creators/Creator|Inventors/Inventor)/Person[@id]"
    a: cerif:Person
    key: &own [$source.name, "@id"]
    foaf:name: {template: "{PersonName/FamilyNames}, {PersonName/FirstNames}"}
  frapo:isOutputOf:
    each: "OriginatesFrom/Project[@id]"
    a: cerif:Project
    key: *own
    dc:title: Title
    frapo:hasAcronym: Acronym
  stook:presentedAt: {each: "PresentedAt/Event[@id]|OutputFrom/Event[@id]", a: cerif:Event, key: *own, dc:title: Name}
  stook:equipment: {each: "GeneratedBy/Equipment[@id]", a: cerif:Equipment, key: *own, dc:title: Name}
  stook:embargoEnd: Access/@endDate
