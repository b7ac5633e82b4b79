about: Qualified Dublin Core, whose elements come in either namespace, or in none.
syntax: xml

define:
  titles: title
  alternatives: alternative
  creators: {from: creator, do: &list [{split: "; "}, {replace: {pattern: ";$"}}]}
  contributors: {from: contributor, do: *list}
  publishers: publisher
  dates: {first: [{from: issued, do: [dated]}, {from: date, do: [dated]}, {from: created, do: [dated]}, issued, date, created]}
  subjects: {from: subject, do: *list}
  descriptions: [description, abstract]
  types: {from: type, do: [{split: ";"}]}
  languages: {from: language, do: [{split: [";", ","]}]}
  formats: format
  extents: extent
  places: spatial
  periods: temporal
  relations: relation
  rights: [rights, accessRights, license, rightsHolder]
  identifiers: identifier
  links: identifier
  pages: isShownAt
  files: isShownBy
  previews: preview
  holder: dataProvider

record:
  dc:identifier: {from: identifier, lang: none}
