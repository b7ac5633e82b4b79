about: The persons, organisations, projects, funding, events and equipment of OpenAIRE's CERIF profile.
model: research
syntax: xml

record:
  a: {from: {template: "cerif:{local-name()}"}, do: [{replace: {pattern: OrgUnit, with: OrganizationalUnit}}]}
  # A system's identifiers are its own, and its other records refer to them.
  key: &own [$source.name, "@id"]
  foaf:name: [{template: "{PersonName/FamilyNames}, {PersonName/FirstNames}"}, "self::OrgUnit/Name"]
  dc:title: ["Title", "self::*[not(self::OrgUnit)]/Name"]
  frapo:hasAcronym: Acronym
  dc:type: Type
  dc:description: [Abstract, Description]
  dc:subject: [Keyword, Subject]
  dc:identifier: [Identifier, RORID, GRID, FundRefID, ISNI, ResearcherID, ScopusAuthorID, GrantDOI]
  stook:orcid: {from: ORCID, do: [{identifier: orcid}]}
  stook:country: Country
  dcterms:spatial: Place
  cerif:startDate: StartDate
  cerif:endDate: EndDate
  foaf:homepage: {from: ElectronicAddress, do: [link]}
  frapo:hasGrantNumber: Funded/As/Funding/Identifier
  stook:affiliation: &organisation
    each: Affiliation/OrgUnit|Owner/OrgUnit
    a: cerif:OrganizationalUnit
    key: {from: *own, when: {field: "@id"}}
    foaf:name: Name
    frapo:hasAcronym: Acronym
  stook:participant: {<<: *organisation, each: "Consortium/*/OrgUnit|Organizer/OrgUnit|Sponsor/OrgUnit|Partner/OrgUnit"}
  frapo:hasFundingAgency: {<<: *organisation, each: Funded/By/OrgUnit|Funder/OrgUnit}
  stook:fundingStream: &funding
    each: Funded/As/Funding
    a: cerif:Funding
    key: {from: *own, when: {field: "@id"}}
    dc:title: Name
    frapo:hasAcronym: Acronym
  dcterms:isPartOf: [{<<: *organisation, each: PartOf/OrgUnit}, {<<: *funding, each: PartOf/Funding}]
  stook:equipment: {each: "Uses/Equipment[@id]", a: cerif:Equipment, key: *own, dc:title: Name}
