about: A table of projects, with the columns funder and code. Grant references in records lead to these.
model: research
columns: optional

define:
  funder: funder
  stream: {first: [programme, funding_stream, stream]}
  code: {first: [code, grant_number, grant_id]}
  funder_key: {from: $funder, lookup: {table: funders.csv, otherwise: keep, report: never}}

record:
  a: cerif:Project
  key: [$funder_key, $code]
  dc:title: title
  frapo:hasAcronym: acronym
  frapo:hasGrantNumber: $code
  dc:description: [objective, description, abstract]
  cerif:startDate: start_date
  cerif:endDate: end_date
  foaf:homepage: [url, project_url]
  frapo:hasFundingAgency: &funder {a: frapo:FundingAgency, key: $funder_key, foaf:name: $funder}
  stook:fundingStream:
    when: {field: $stream}
    a: cerif:Funding
    key: [$funder_key, $stream]
    dc:title: $stream
    frapo:hasFundingAgency: *funder
