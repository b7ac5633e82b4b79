about: Europeana Semantic Elements, version 3.4 and the earlier namespace, to EDM.
extends: [heritage, dublin-core, dcterms-relations]
syntax: xml

# Europeana added these itself; a provider does not send them.
ignore: [ese:uri, ese:country, ese:language, ese:userTag, ese:hasObject, ese:year, ese:unstored]

record:
  dc:identifier: {from: dc:identifier, lang: none}
  dc:rights:
  dc:date: dc:date
  stook:year:
    first:
      - {from: [$dc:date, dcterms:created, dcterms:issued], do: [year, first]}
      - {from: ese:year, do: [year, first]}
  dcterms:created: dcterms:created
  dcterms:issued: dcterms:issued
  edm:type: {from: ese:type, do: [{lookup: edm-types.csv}, first]}

aggregation:
  # Before version 3.3 there was no dataProvider, and the provider held the object.
  edm:dataProvider: {first: [ese:dataProvider, ese:provider, $source.organisation], do: [first]}
  edm:provider: {first: [ese:provider, $space.name], do: [first]}
  edm:isShownAt: {from: ese:isShownAt, do: [first]}
  edm:isShownBy: {from: ese:isShownBy, do: [first]}
  edm:hasView: {from: ese:isShownBy, do: [rest]}
  edm:object: {from: ese:object, do: [first]}
  edm:rights:
    first:
      - {from: ese:rights, do: [rights]}
      - ese:rights
      - {from: dc:rights, do: [rights]}
    do: [only]
  edm:ugc: {from: ese:UGC, do: [lower, {match: ^true$}]}
  dc:rights: dc:rights
