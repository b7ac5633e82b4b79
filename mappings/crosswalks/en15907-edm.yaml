about: EN 15907, the standard for cinematographic works, to EDM.
extends: heritage
syntax: xml

define:
  titles: {first: [Title/TitleText, IdentifyingTitle], do: [first]}
  alternatives: [Title/TitleText, IdentifyingTitle]
  creators: {each: HasAgent, when: {field: [Activity, "@activity"], matches: "(?i)^(co-)?(direct(or|ion|ed by)|regie|regisseur|réalisat\\w+)$"}, first: [AgentName, .//Name]}
  contributors: {each: HasAgent, first: [AgentName, .//Name]}
  dates: YearOfReference
  subjects: SubjectTerms/Term
  descriptions: ContentDescription/DescriptionText
  types: {value: film}
  languages: Language
  places: [CountryOfReference//RegionName, CountryOfReference//Code]
  extents: {each: .//Manifestation/Extent, from: [., "@unit"], do: [{join: " "}], when: {field: .}}
  identifiers: Identifier/Value
  links: {from: .//Item/AccessConditions, do: [link]}
  holder: [RecordSource/SourceName, .//HoldingInstitution]
