about: Projects.

rules:
  other-grant:
    when: {code: different}
    then: different
  same-grant:
    when: {code: same, funder: same}
    then: same
  other-phase:
    when: {marks: different}
    then: different

prior: -9
weights:
  code: {same: 7}
  funder: {same: 2, different: -4}
  acronym: {same: 5.5, different: -4}
  title: {equal: 7, near: 6, contained: 4, similar: 3, varied: 0, related: -1, different: -6}
  marks: {one-sided: -5, notice: -5}
  year: {same: 2, different: -5}

same: 0.9
doubtful: 0.5
cohesion: 0.5
