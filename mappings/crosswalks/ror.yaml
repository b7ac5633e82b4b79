about: Organisations of the Research Organization Registry, in schema 1 or 2, bare or as search hits.
model: research
ignore: [$.*]

define:
  id: {first: [_source.id, id], do: [{identifier: ror}]}
  name: {first: [_source.name, name, "$..names[?@.types contains 'ror_display'].value"], do: [first]}

record:
  a: cerif:OrganizationalUnit
  key: $id
  foaf:name: $name
  frapo:hasAcronym: ["$..acronyms", "$..names[?@.types contains 'acronym'].value"]
  skos:altLabel: {from: ["$..aliases", "$..labels[*].label", "$..names[?@.types contains 'label' || @.types contains 'alias'].value"], except: $name}
  dc:type: {first: [_source.types, types]}
  stook:country: {first: ["$..country.country_code", "$..geonames_details.country_code"], do: [first]}
  foaf:homepage: {first: ["$..links[?@.type == 'website'].value", "$..links"]}
  owl:sameAs: {template: "https://ror.org/{$id}"}
