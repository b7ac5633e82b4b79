about: Heritage objects, which merge only on a persistent identifier or on the same file.

rules:
  other-identifier:
    when: {identifier: [different, mixed]}
    then: different
  placeholder:
    when: {identifier_use: recurrent}
    then: different
  same-identifier:
    when: {identifier: same}
    then: same

prior: -10
