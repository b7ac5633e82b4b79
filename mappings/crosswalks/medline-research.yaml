about: PubMed's MEDLINE form to the research model.
extends: research
ignore: [AU, AD, OWN, STAT, DCOM, LR, EDAT, MHDA, CRDT, PHST, PST, JID, TA, SO, SB, PL, DEP, PMCR, OTO, RN]

define:
  titles: {from: {first: [TI, BTI]}, do: [trim]}
  alternatives: TT
  creators: [{first: [FAU, AU]}, CN]
  dates:
    first: [{from: DP, when: {field: {from: DP, do: [year]}}}, {from: DP, do: [{extract: '^\d{4}'}]}]
  subjects: {from: [MH, OT], do: [{replace: {pattern: '\*'}}]}
  descriptions: AB
  types: PT
  languages: LA
  rights: CI
  identifiers: [{from: [AID, LID], do: [{extract: '^(\S+) \[doi\]$'}]}, {template: "pmid:{PMID}"}, PMC]
  container: JT
  container_ids: IS
  volume: VI
  issue: IP
  page_range: PG
