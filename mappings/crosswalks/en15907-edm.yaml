about: EN 15907, the standard for cinematographic works, to EDM.
extends: heritage
syntax: xml

define:
  titles: {first: [Title/TitleText, IdentifyingTitle], do: [first]}
  alternatives: [Title/TitleText, IdentifyingTitle]
  creators: {each: HasAgent, when: {field: [Activity, "@activity"], matches: "(?i)direct|regie|réalis"}, first: [AgentName, .//Name]}
  contributors: {each: HasAgent, first: [AgentName, .//Name]}
  dates: YearOfReference
  subjects: SubjectTerms/Term
  descriptions: ContentDescription/DescriptionText
  types: ["@descriptionLevel", {value: film}]
  languages: Language
  places: CountryOfReference//RegionName
  extents: .//Manifestation/Extent
  identifiers: Identifier/Value
  links: {from: .//Item/AccessConditions, do: [link]}
  holder: [RecordSource/SourceName, .//HoldingInstitution]
