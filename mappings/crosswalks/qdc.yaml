about: Qualified Dublin Core, whose elements come in either namespace, or in none.
syntax: xml

define:
  titles: title
  alternatives: alternative
  creators: creator
  contributors: contributor
  publishers: publisher
  dates: {first: [{from: issued, do: [dated]}, {from: date, do: [dated]}, {from: created, do: [dated]}, issued, date, created]}
  subjects: subject
  descriptions: [description, abstract]
  types: type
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
