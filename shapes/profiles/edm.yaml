# What only the RDF/XML of a record shows.
formats: [edm]

record:
  - record.xpath: {finds: "count(.//edm:ProvidedCHO) = 1 and count(.//ore:Aggregation) = 1"}
    spec_id: one-object
    message: The record does not have exactly one edm:ProvidedCHO and one ore:Aggregation.
    hint: Send each object as a record of its own, with one of each.
  - record.xpath: {never: "*/*/*[not(../@rdf:parseType = 'Literal')]"}
    spec_id: nested
    message: A resource is described inside another.
    hint: Put each resource directly under rdf:RDF, and point at it with rdf:resource.
  - record.xpath: {never: ".//*[@rdf:resource[not(normalize-space())] or @xml:lang[not(normalize-space())]]"}
    spec_id: empty-attribute
    message: An rdf:resource or xml:lang is empty.
    hint: Fill the attribute, or leave it out.
  - record.xpath: {never: "ore:Proxy | edm:EuropeanaAggregation"}
    spec_id: internal-form
    message: The record is in the form that Europeana uses inside, and does not take from providers.
    hint: Put the description on the edm:ProvidedCHO, and leave out proxies.
  - record.xpath: {never: "*[self::edm:ProvidedCHO or self::ore:Aggregation or self::edm:WebResource][not(normalize-space(@rdf:about))]"}
    spec_id: unnamed
    message: The object, its aggregation or a web resource has no identifier.
    hint: Give each an rdf:about.
  - record.xpath: {never: "edm:ProvidedCHO/dc:title[not(normalize-space() or @rdf:resource)] | edm:ProvidedCHO/dc:description[not(normalize-space() or @rdf:resource)]"}
    spec_id: blank
    severity: info
    weight: 0
    message: A title or description is blank, and was left out.
    hint: Fill the element, or do not send it.
