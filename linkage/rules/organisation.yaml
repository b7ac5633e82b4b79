about: Organisations and affiliations. A department counts as its institution.

rules:
  other-identifier:
    when: {identifier: [different, mixed]}
    then: different
  same-identifier:
    when: {identifier: same}
    then: same
  other-country:
    when: {country: different}
    then: different
  # Campuses and branches share a name.
  other-place:
    when: {place: different, domain: [different, missing]}
    unless: {name: [equal, near], name_form: acronym}
    then: different

prior: -6
weights:
  name: {equal: 10, near: 9.5, acronym: 6, contained: 5, different: -4}
  name_form: {telling: 0, acronym: -1, generic: -5}
  place: {same: 4.5, different: -3}
  country: {same: 1}
  domain: {same: 6, different: -3}

same: 0.9
doubtful: 0.5
cohesion: 0.3
