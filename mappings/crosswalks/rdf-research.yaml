about: RDF that uses Dublin Core or schema.org to the research model, or the funder registry to its funders.
extends: research
namespaces: {schema: ["http://schema.org/", "https://schema.org/"]}
choose:
  - {when: {field: ., matches: 'doi\.org/10\.13039/'}, use: funders}
syntax: rdf

define:
  titles: {first: [dc:title|dcterms:title|schema:name|schema:headline, rdfs:label|skos:prefLabel]}
  creators: &named
    each: dc:creator|dcterms:creator|schema:author|schema:creator
    first: [foaf:name, schema:name, skos:prefLabel, rdfs:label, .]
  contributors: {<<: *named, each: dc:contributor|dcterms:contributor|schema:contributor}
  publishers: {<<: *named, each: dc:publisher|dcterms:publisher|schema:publisher}
  subjects: {<<: *named, each: dc:subject|dcterms:subject|dcat:keyword|schema:keywords}
  dates: {first: [dcterms:issued|schema:datePublished, dc:date|dcterms:date|dcterms:created]}
  descriptions: dc:description|dcterms:description|dcterms:abstract|schema:description
  types: [dc:type|dcterms:type, {from: a, do: [{extract: '(\w+)$'}]}]
  languages: dc:language|dcterms:language|schema:inLanguage
  rights: dc:rights|dcterms:rights|dcterms:license|dcterms:accessRights|schema:license
  identifiers: [dc:identifier|dcterms:identifier|bibo:doi|schema:identifier, .]
  pages: dcat:landingPage|foaf:page|schema:url
  files: dcat:distribution/dcat:downloadURL
