# The crosswalk fills in and mends these, so only the original shows what Europeana would get.
formats: [ese]

record:
  record.required: {elements: [ese:provider, ese:dataProvider, ese:type, ese:rights], spec_id: own-elements}
  record.at_most: {elements: [ese:provider, ese:dataProvider, ese:type, ese:rights, ese:isShownAt, ese:isShownBy, ese:object], spec_id: repeated}

ese:type:
  text.one_of: {values: [TEXT, IMAGE, SOUND, VIDEO, 3D], spec_id: type-spelling}
