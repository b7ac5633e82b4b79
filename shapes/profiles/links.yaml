about: The addresses of the records' pages and files.

mapped:
  edm:isShownAt|dcat:landingPage:
    link.answers: {spec_id: page, message: The link to a record's page is broken.}
  edm:isShownBy|edm:hasView|edm:object|dcat:downloadURL:
    link.answers: {spec_id: file, message: The link to a file is broken.}
