about: The usual fields under the headers and keys that they usually have, in a table or in JSON.
columns: optional
ignore: [id]

define:
  titles: {first: [title, dc_title, object_title, document_title, name, object_name, titel, titre, titulo]}
  alternatives: [alternative_title, subtitle]
  creators: {first: [creators.name, authors.name, creator, creators, dc_creator, author, authors, artist, artists, maker, makers, photographer], do: &list [{split: [";", "|"]}]}
  contributors: {first: [contributor, contributors, dc_contributor, editor], do: *list}
  publishers: [publisher, dc_publisher]
  dates: {first: [date, dc_date, date_text, date_created, date_made, production_date, date_issued, publication_date, created, year, publication_year]}
  years: [year, publication_year]
  subjects: {from: [subject, subjects, dc_subject, keywords, tags], do: *list}
  descriptions: [description, dc_description, abstract, summary, notes, inscription]
  types: {first: [type, dc_type, object_type, item_type, document_type, resource_type, classification]}
  languages: {from: [language, dc_language], do: *list}
  formats: [format, dc_format]
  materials: [medium, material, materials, technique]
  extents: [dimensions, extent, measurements]
  places: [place, location, coverage]
  periods: period
  rights: [rights, dc_rights, license, licence, copyright, access, credit_line]
  identifiers: [identifier, dc_identifier, doi, handle, accession_number, inventory_number, inv_no, object_number, {template: "ISBN {isbn}"}, {template: "pmid:{pmid}"}]
  links: [url, link, uri, landing_page, web_url]
  files: {from: [image, image_url, file, file_url, pdf], do: [link]}
  previews: {from: [thumbnail, thumbnail_url, preview], do: [link]}
  container: [journal, venue, source_title, collection]
  container_ids: {template: "ISSN {issn}"}
  volume: volume
  issue: issue
  page_range: pages
  holder: [institution, museum, data_provider]
  scholarly: [doi, journal, venue, abstract, authors, author, source_title]
