about: LIDO to EDM.
extends: heritage
ignore: [category, .//eventType, .//recordType, .//roleActor, .//recordMetadataDate, .//recordID, .//relatedWorkRelType]
syntax: xml

define:
  all_titles: descriptiveMetadata/objectIdentificationWrap/titleWrap/titleSet/appellationValue
  titles: {first: [".//titleSet/appellationValue[not(@pref='alternate' or @pref='alternative')]", $all_titles]}
  alternatives: $all_titles
  creators:
    each: .//eventSet/event
    when: &making
      or:
        - field: [eventType//term, eventType/conceptID, eventType/Concept/@about, eventType/Concept/prefLabel]
          matches: "(?i)produ[ckz]|cr[eé]a[ctz]|design|herstell|entwurf|entsteh|ausführ|aufnahme|gemalt|made|making|paint|valmist|tuotan|suunnitt|kuvaus|tillverk|fremstill|vervaardig|fabrica|realiz|δημιουργ|κατασκευ|lido0000?(7|12|224)$"
        - field: eventActor//roleActor//term
          matches: "(?i)^(artist|maker|creator|painter|sculptor|photographer|künstler|maler|bildhauer|fotograf|hersteller|peintre|auteur|autor)"
    first: ["eventActor/actorInRole/actor/nameActorSet[1]/appellationValue[1]", eventActor/displayActorInRole]
  dates:
    each: .//eventSet/event
    when: *making
    first:
      - {from: eventDate/displayDate, when: {field: {from: eventDate/displayDate, do: [year]}}}
      - {from: [eventDate/date/earliestDate, eventDate/date/latestDate], do: [unique, {join: /}]}
      - eventDate/displayDate
  contributors: ".//eventActor/actorInRole/actor/nameActorSet[1]/appellationValue[1]"
  subjects: [.//subjectConcept/term, .//subjectConcept/Concept/prefLabel, .//displaySubject, ".//subjectActor//nameActorSet/appellationValue[1]"]
  descriptions: [.//objectDescriptionSet/descriptiveNoteValue, .//inscriptions/inscriptionTranscription]
  types: [.//objectWorkType/term, .//objectWorkType/Concept/prefLabel, ".//classification[not(@type='europeana:type')]/term", .//classification/Concept/prefLabel]
  media: [".//classification[@type='europeana:type']/term", {from: .//linkResource/@formatResource, do: [{extract: '(?i)^(image|audio|video|jpe?g)'}]}]
  materials: {first: [.//termMaterialsTech/term, .//termMaterialsTech/Concept/prefLabel, .//displayMaterialsTech]}
  extents:
    first:
      - .//objectMeasurementsSet/displayObjectMeasurements
      - {each: .//objectMeasurements/measurementsSet, from: [measurementType, measurementValue, measurementUnit], do: [{join: " "}]}
  places: {each: .//eventPlace|.//subjectPlace, first: [displayPlace, "place/namePlaceSet[1]/appellationValue"], do: [first]}
  relations: .//relatedWork/displayObject
  identifiers: [.//repositorySet/workID, objectPublishedID, lidoRecID]
  pages: .//recordInfoSet/recordInfoLink
  previews: ".//resourceRepresentation[contains(@type, 'thumb') or contains(@type, 'lido00451')]/linkResource"
  files: {from: [.//resourceRepresentation/linkResource, .//resourceSet/linkResource], except: $previews, do: [link]}
  # The rights in the metadata (recordRights) say nothing of the object or its picture.
  rights:
    - each: "(.//resourceSet[rightsResource/rightsType])[1]"
      from: &statement [rightsResource/rightsType/conceptID, rightsResource/rightsType/Concept/@about]
    - .//rightsResource/rightsType/term
    - .//rightsResource/creditLine
    - .//rightsResource/rightsHolder/legalBodyName/appellationValue
    - .//rightsWorkSet/creditLine
  holder: [.//recordSource/legalBodyName/appellationValue, .//repositoryName/legalBodyName/appellationValue]

record:
  edm:currentLocation: {from: .//repositorySet/repositoryName/legalBodyName/appellationValue, do: [first]}
  # Each picture keeps its own statement; the first one's stands for the record.
  +edm:hasView:
    each: "(.//resourceSet[rightsResource/rightsType])[position() > 1]"
    a: edm:WebResource
    id: {from: [.//linkResource], except: $previews, do: [link]}
    when: {field: {from: .//linkResource, except: $previews, do: [link]}}
    edm:rights: {from: *statement, do: [rights, only]}
