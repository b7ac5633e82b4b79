about: EAD 2002 and EAD3 to EDM. The finding aid is one object, and each component another, within it.
extends: heritage
ignore: [eadheader, control, frontmatter, .//head]
syntax: xml

# A component can also come by itself, with no `archdesc` round it.
define:
  titles: {first: [archdesc/did/unittitle, did/unittitle, .//titlestmt/titleproper]}
  creators: {each: archdesc/did/origination|did/origination, first: ["*[not(part)]", "*/part[1]", .], do: [trim]}
  dates: {first: [archdesc/did/unitdate/@normal, did/unitdate/@normal, archdesc/did//unitdate, did//unitdate], do: [{replace: {pattern: -uu}}, first]}
  descriptions: [archdesc/did/abstract, did/abstract, archdesc/scopecontent/p, scopecontent/p, archdesc/bioghist/p]
  subjects: {each: "archdesc/controlaccess|controlaccess", from: [.//subject, .//persname, .//corpname]}
  places: {each: "archdesc/controlaccess|controlaccess", from: .//geogname}
  types: [archdesc/@level, "@level", archdesc/controlaccess//genreform, controlaccess//genreform]
  media: {value: text}
  languages: {first: [archdesc/did/langmaterial//language/@langcode, did/langmaterial//language/@langcode]}
  extents: {each: archdesc/did/physdesc|did/physdesc, first: [extent, .]}
  rights: [archdesc/userestrict/p, userestrict/p, archdesc/userestrict//@href, userestrict//@href]
  identifiers: [archdesc/did/unitid, did/unitid, eadheader/eadid]
  pages: {from: eadheader/eadid/@url, do: [link]}
  links: [archdesc/did//dao/@href, archdesc/dao/@href, did//dao/@href]
  holder: {each: archdesc/did/repository|did/repository, first: [corpname/part, corpname, .]}

record:
  dcterms:hasPart:
    each: "archdesc/dsc/*[did and not(@audience='internal')]"
    nested: "*[did and not(@audience='internal')] | dsc/*[did and not(@audience='internal')]"
    inverse: dcterms:isPartOf
    a: edm:ProvidedCHO
    own_key: {first: ["@id", did/unitid, did/unittitle]}
    dc:title: {first: [did/unittitle, did/unitdate, did/unitid]}
    dc:creator: {each: did/origination, first: ["*", .]}
    dc:date: &date {first: [did//unitdate/@normal, did//unitdate], do: [first]}
    stook:year: {from: *date, do: [year]}
    dc:description: [did/abstract, scopecontent/p, did/note, odd/p]
    dc:subject: [controlaccess//subject, controlaccess//persname]
    dc:type: ["@level", did/physdesc/genreform]
    dc:identifier: did/unitid
    dc:language: {from: $languages, do: [language]}
    dcterms:extent: did/physdesc
    edm:type: {first: [{from: &files {from: [did//dao/@href, dao/@href, daogrp/daoloc/@href]}, do: [{link: image}, {replace: {pattern: ^.*$, with: IMAGE}}]}, {value: TEXT}], do: [first]}
    edm:dataProvider: {first: [$holder, $source.organisation], do: [first]}
    edm:provider: $space.name
    edm:isShownAt: {first: [{from: *files, do: [{link: page}]}, $page], do: [first]}
    edm:isShownBy: {from: *files, do: [{link: file}, first]}
    edm:rights: {from: $rights, do: [rights, only]}
