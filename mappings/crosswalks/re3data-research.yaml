about: The repositories that re3data lists.
model: research
syntax: xml

record:
  a: stook:Repository
  key: &id {first: [re3data.orgIdentifier, id]}
  dc:title: [repositoryName, name]
  dcterms:alternative: additionalName
  dc:description: description
  dc:subject: [subject, keyword]
  dc:publisher: institution/institutionName
  dc:identifier: [*id, doi, repositoryIdentifier]
  foaf:homepage: repositoryURL
