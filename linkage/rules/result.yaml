about: Publications, datasets and other research results.

# The first rule that fits decides.
rules:
  incompatible-types:
    when: {type: incompatible}
    unless: {identifier: same, title: equal}
    then: different
  other-part:
    when: {marks: different, citation: missing}
    unless: {identifier: same, title: near, authors: [same, same-one], pages: same}
    then: different
  # Abstracts in one supplement share its DOI, so an identifier alone is not enough.
  same-identifier:
    when: {identifier: same, title: [equal, near, contained, similar, missing], authors: [same, same-one, within, most, some, missing]}
    unless: {marks: [notice, one-sided], pages: different}
    then: same
  same-identifier-and-title:
    when: {identifier: same, title: equal, title_form: [long, medium]}
    then: same
  translated:
    when: {identifier: same, authors: [same, same-one], year: same, pages: [same, missing], venue: [same, missing]}
    unless: {abstract: different, language: [same, missing]}
    then: same
  other-identifier:
    when: {identifier: different}
    unless: {title: [equal, near], volume: same, pages: same, authors: [same, same-one, within, most]}
    then: different
  other-title:
    when: {title: different, citation: missing}
    unless: {volume: same, pages: same, authors: [same, same-one, within]}
    then: different
  other-place:
    when: {volume: different, pages: different}
    then: different
  other-pages:
    when: {pages: different, issue: different}
    then: different
  other-journal:
    when: {venue: different, volume: different}
    unless: {pages: same}
    then: different
  other-issue:
    when: {venue: different, issue: different}
    unless: {pages: same}
    then: different
  # One source that lists it under two years has two things, such as a paper and its journal version.
  listed-twice:
    when: {source: same, year: [next, different], venue: [same, different]}
    unless: {pages: same}
    then: different
  other-occasion:
    when: {year: different, venue: different}
    then: different
  # Photographs and files of one series share a title, and have no author to tell them apart.
  unsigned-series:
    when: {address: neighbour, authors: missing}
    then: different
  # Versions of a dataset share its Handle, and have a DOI each.
  mixed-identifiers:
    when: {identifier: mixed}
    then: doubtful
  untyped-and-no-publication:
    when: {type: unsure, address: [neighbour, missing]}
    then: doubtful
  recurrent-title:
    when: {title_use: recurrent, authors: [within, most, some, missing], pages: [missing, near, different]}
    then: doubtful
  # Abstracts of one meeting share a page, and much of their titles.
  same-page-only:
    when: {title: [varied, related, different], authors: some}
    then: doubtful
  same-page-and-group:
    when: {title: [related, different], authors: [within, most], identifier: missing}
    then: doubtful
  # A repository that gives two records a page each is taken to know why: one artist's photographs
  # can agree in every word.
  kept-apart:
    when: {address: neighbour}
    unless: {title: equal, title_form: [long, medium], title_use: missing, authors: same, year: same, abstract: same}
    then: doubtful
  # Databases garble authors, or name a body in their place, more often than a journal repeats a long title.
  same-title-and-occasion:
    when: {title: equal, title_form: long, year: [same, missing], venue: same, authors: different, title_use: missing,
      pages: [same, missing], issue: [same, missing], volume: [same, missing], type: [same, missing], source: missing, marks: missing}
    then: same
  signed-by-the-same:
    when: {title: [equal, contained], title_form: generic, authors: same, year: same, venue: same,
      pages: [same, missing], issue: [same, missing], volume: [same, missing], type: [same, missing], source: missing, marks: missing}
    then: same

# In bits: each one doubles the odds that the two are the same.
prior: -6
weights:
  identifier: {same: 5, mixed: -3, different: -5}
  title: {equal: 9, near: 8.5, contained: 7, similar: 6, varied: 1.5, related: 0.5, different: -6}
  title_form: {long: 1.5, medium: 0, short: -2, generic: -8}
  citation: {loose: 2}
  title_use: {recurrent: -3}
  marks: {one-sided: -4, notice: -7, different: -14}
  authors: {same: 5, same-one: 3.5, within: 3.5, most: 3, some: 1, different: -6}
  year: {same: 1, next: -3.5, different: -7}
  venue: {same: 1, different: -0.5}
  volume: {same: 1, different: -5}
  issue: {same: 0, different: -3}
  pages: {same: 3, near: -1, different: -8}
  abstract: {same: 3, similar: 0, different: -3}
  language: {same: 0, different: -1}
  type: {same: 0, different: -7}
  source: {same: -2}
  address: {same: 4}

same: 0.9
doubtful: 0.5
cohesion: 0.5
