about: EAD 2002 and EAD3 to EDM. The finding aid is one object, and each component another, within it.
extends: heritage
ignore: [eadheader, control, frontmatter, .//head]
drop: [".//*[@audience='internal']"]
keep: {not: {field: "@audience", equals: internal}}
syntax: xml

# A component can also come by itself, with no `archdesc` round it.
define:
  titles: {first: [archdesc/did/unittitle, did/unittitle, .//titlestmt/titleproper]}
  creators: &origin
    each: "(archdesc/did|did)/origination[not(@label='source' or */@role='dnr' or */@relator='dnr')]"
    first: ["*[not(part)]", {each: "*", from: "part[not(contains(@localtype, 'date'))]", do: [trim, {join: ", "}]}, .]
    do: [trim]
  contributors: {<<: *origin, each: "(archdesc/did|did)/origination"}
  dates: {first: [archdesc/did/unitdate/@normal, did/unitdate/@normal, archdesc/did//unitdate, did//unitdate, &structured {each: "(archdesc/did|did)/unitdatestructured", from: .//@standarddate, do: [{join: /}]}], do: [{replace: {pattern: -uu}}, first]}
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
  links: [archdesc/did//dao/@href, archdesc/dao/@href, did//dao/@href, "(archdesc|archdesc/did|did)/daogrp/daoloc/@href"]
  holder: {each: archdesc/did/repository|did/repository, first: [corpname/part, corpname, .]}

record:
  dcterms:hasPart:
    each: "archdesc/dsc/*[did]"
    nested: "*[did] | dsc/*[did]"
    inverse: dcterms:isPartOf
    a: edm:ProvidedCHO
    own_key: {first: ["@id", did/unitid, did/unittitle]}
    dc:title: {first: [did/unittitle, did/unitdate, did/unitid]}
    dc:creator: *origin
    dc:date: &date {first: [did//unitdate/@normal, did//unitdate, *structured], do: [first]}
    stook:year: {from: *date, do: [year]}
    dc:description: [did/abstract, scopecontent/p, did/note, odd/p]
    dc:subject: [controlaccess//subject, controlaccess//persname]
    dc:type: ["@level", did/physdesc/genreform]
    dc:identifier: did/unitid
    dc:language: {from: $languages, do: [language]}
    dcterms:extent: did/physdesc
    edm:type: {first: [{from: &files {from: [did//dao/@href, dao/@href, "(did|.)/daogrp/daoloc[not(@role='thumbnail')]/@href"]}, do: [{link: image}, {replace: {pattern: ^.*$, with: IMAGE}}]}, {value: TEXT}], do: [first]}
    edm:dataProvider: {first: [$holder, $source.organisation], do: [first]}
    edm:provider: $space.name
    edm:isShownAt: {first: [{from: *files, do: [{link: page}]}, $page], do: [first]}
    edm:isShownBy: {from: *files, do: [{link: file}, first]}
    edm:rights: {from: $rights, do: [rights, only]}
    edm:object: {from: "(did|.)/daogrp/daoloc[@role='thumbnail']/@href", do: [link, first]}
